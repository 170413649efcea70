"""What a run did not serve or carry, in the same words wherever it is told."""


def losses(
    failed: int, unrouted_share: float | None, over_capacity_share: float | None
) -> list[str]:
    found = [f"{failed:,} request{'s' * (failed != 1)} failed."] * bool(failed)
    if unrouted_share:
        found.append(f"{_percent(unrouted_share)} of the traffic had no path.")
    if over_capacity_share:
        found.append(
            f"{_percent(over_capacity_share)} of the requests were over their pool's capacity."
        )
    return found


def _percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-4 else "Under 0.01%"
