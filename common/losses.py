"""Sentences on what a run did not serve or carry, so that every report words them alike."""


def losses(
    failed: int, unrouted_share: float | None, over_capacity_share: float | None
) -> list[str]:
    found = []
    if failed:
        noun = "request" if failed == 1 else "requests"
        found.append(f"{failed:,} {noun} failed.")
    if unrouted_share:
        found.append(f"{_percent(unrouted_share)} of the traffic had no path.")
    if over_capacity_share:
        found.append(
            f"{_percent(over_capacity_share)} of the requests were over their pool's capacity."
        )
    return found


def _percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-4 else "Under 0.01%"
