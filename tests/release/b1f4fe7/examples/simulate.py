"""Simulate a summer week, look at one path, and write a report."""

import sunward

scenario = sunward.load_scenario("default", {"weather.start": "07-11T00:00", "weather.hours": 168})
result = sunward.simulate(scenario)
print(f"Brown energy saved: {result.brown_energy_savings:.1%}, hit rate: {result.hit_rate:.1%}")

brownest = max(result.hourly, key=lambda hour: hour.brown_kwh)
route = sunward.route(scenario, "Seattle", "Atlanta", hour=brownest.hour)
print(f"At {brownest.time}, the brownest hour:", " > ".join(route.path))

sunward.write_report(result, "week.html")
