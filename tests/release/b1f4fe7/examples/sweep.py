"""What a greener route costs in footprint, for two caching strategies."""

import sunward

if __name__ == "__main__":  # the workers import this file
    over = {"caching.strategy": ["all", "nbsc"], "routing.alpha": [0, 0.5, 0.8]}
    sweep = sunward.sweep("default", over, results="sunward-results")
    for point in sweep.points:
        print(point.values, f"{point.result.footprint_reduction:.1%}")
    sunward.write_report(sweep, "sweep.html")
