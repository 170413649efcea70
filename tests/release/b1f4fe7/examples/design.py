"""Size the caches of a three-level network with GCT."""

import sunward

plan = sunward.plan_gct(devices=[1, 10, 400], hop_j_per_gbit=[25, 100, 300], zipf_exponent=1.0)
print(f"Energy saved: {plan.energy_savings:.1%}")
for level, size_gb in enumerate(plan.cache_gb, start=1):
    print(f"Level {level}: {size_gb:,.0f} GB per device")
