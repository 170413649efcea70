// The text beside the map: headline figures, the selected router and the selected path.

import { clock, compact, counted, machinesOf, milliseconds, pace, percent, watts, whole } from "./format.js";

const JOULES_PER_KWH = 3.6e6;
const SHOWN_CHOICES = 4;
const MODELLED = "The map's propagation delay to the server and back, as a mean over the present requests";
const MEASURED = "The median time that the clients' requests took on this machine. It has the links' delay only if they are shaped.";
const BETWEEN_SITES = "The round trip between the sites, as a mean over the planned requests";
const MODES = { steering: "Live: steering", advice: "Live: advice only" };
const STAGES = { starting: "the newest plan is not in effect yet", draining: "draining" };
const MEASURES = { brown: "brown energy", carbon: "CO₂", cost: "cost", energy: "energy" };
const amount = (value) => d3.format(Math.abs(value) < 1 ? ".2~r" : Math.abs(value) < 10 ? ".1~f" : ",.0f")(value);
const kwh = (joules) => `${amount(joules / JOULES_PER_KWH)} kWh`;
const signed = d3.format("+.1%");

export function showHeadline(state, network) {
  const { totals, replay, steering } = state;
  d3.select("#time").text(clock(replay.time));
  d3.select("#mode").property("hidden", !replay.began).text(replay.began && (MODES[steering?.mode] ?? "Live supply"));
  const stage = steering?.mode === "steering" && STAGES[steering.stage];
  d3.select("#pace").text(pace(replay) + (stage ? ` · ${stage}` : ""));
  const hasRival = network.has_supply || ["carbon", "cost"].includes(totals.objective);
  const saved = hasRival ? totals.saved : totals.brown_energy_savings;
  d3.select("#losses").property("hidden", !totals.losses.length).text(totals.losses.join(" "));
  const finding = d3.select("#finding").text("");
  if (totals.estimate) finding.append("span").text("An estimated ");
  finding.append("strong").classed("worse", saved < 0).text(`${percent(Math.abs(saved))} ${saved < 0 ? "more" : "less"}`);
  finding.append("span").text(hasRival ? ` ${MEASURES[totals.objective]} so far than the best blind plan (${totals.best_rival})` : " energy so far than with everything on");
  if (totals.estimate) {
    const why = steering.mode === "advice" ? "Nothing is steered" : "Nothing is known to stop machines";
    finding.append("span").text(`. ${why}, so the energy figures are estimates of what the plans would give.`);
  }
  const members = d3.sum(network.members);
  const machines = d3.sum(state.pools, (pool) => pool.size);
  const inAll = (key) => `${compact(d3.sum(state.pools, (pool) => pool[key]))} / ${compact(machines)}`;
  const steers = steering?.mode === "steering";
  const out = state.pools.filter((pool) => pool.out).map((pool) => pool.name);
  const linksRead = network.capacities_mbit_s && !steering;
  const figures = [
    ["Saved vs. all on", percent(totals.brown_energy_savings)],
    ["Green share", percent(totals.green_share)],
    !steering && ["Routers awake", `${state.routers_awake} / ${state.routers.length}`],
    !steering && ["Hit rate", percent(totals.hit_rate)],
    ["Modelled round trip", milliseconds(state.mean_round_trip_ms), state.has_map ? MODELLED : BETWEEN_SITES],
    totals.latency.median_ms !== null && ["Measured latency", milliseconds(totals.latency.median_ms), MEASURED],
    steering ? ["Requests", compact(totals.requests), "As metered. Failures are not seen here."] : ["Failed requests", `${compact(totals.failed_requests)} of ${compact(totals.requests)}`],
    totals.outside_requests > 0 && ["Outside requests", compact(totals.outside_requests), "Requests for anything but a catalogue item"],
    totals.sampled && ["Sample played", compact(totals.played_requests)],
    machines > 0 && [steers ? "Machines planned" : steering ? "Machines advised" : "Machines on", inAll("machines")],
    steers && ["Machines ordered", inAll("ordered"), "They rise before traffic moves, and fall once it has drained"],
    state.pools.some((pool) => pool.ready !== null) && ["Machines ready", inAll("ready"), "As last read"],
    out.length > 0 && ["Pools out", whole(out.length), out.join(", ")],
    totals.model_error !== null && ["Metered energy", kwh(totals.metered_j), "It is booked in place of the model's"],
    totals.model_error !== null && ["Model's error", signed(totals.model_error), "The share by which the power model is above the meters"],
    machines > 0 && [steering ? "Planned starts" : "Machine starts", compact(totals.starts)],
    machines > 0 && ["Overloaded", percent(totals.overloaded_share), "The share of the time in which some pool was past its utilisation limit"],
    ["CO₂", `${amount(totals.co2_kg)} kg`],
    totals.objective === "cost" && ["Cost", amount(totals.cost), "Of brown energy, in the prices' currency"],
    network.has_supply && (!steering || state.routers.some((site) => site.battery_j)) && ["In batteries", kwh(totals.stored_j)],
    network.has_supply && ["Curtailed", kwh(totals.curtailed_j)],
    linksRead && ["Links asleep", `${state.links_asleep} / ${members}`],
    state.links_failed > 0 && ["Links failed", whole(state.links_failed)],
    state.routers_failed > 0 && ["Routers failed", whole(state.routers_failed)],
    linksRead && ["Busiest link", percent(d3.max(state.links, (link) => link.utilisation))],
    linksRead && ["Peak so far", percent(totals.measured_link_utilisation)],
  ].filter(Boolean);
  const causes = Object.entries(totals.saved_j).filter(([, joules]) => joules).map(([cause, joules]) => `${cause} ${kwh(joules)}`);
  d3.select("#causes").property("hidden", !causes.length).text(`${totals.estimate ? "Estimated energy" : "Energy"} saved by ${causes.join(", ")}`);
  const tiles = d3.select("#headline").selectAll("div").data(figures).join("div").attr("title", ([, , hint]) => hint ?? null);
  tiles.selectAll("dt").data(([name]) => [name]).join("dt").text(String);
  tiles.selectAll("dd").data(([, value]) => [value]).join("dd").text(String);
}

export function showChanges(changes) {
  d3.select("#changes").selectAll("li").data(changes.length ? changes : ["Nothing since the last plan."]).join("li").text(String);
}

export function showRouter(router, { pools, flows, replay, steering }) {
  const panel = d3.select("#router-detail").text("");
  if (!router) return;
  const reading = (value, unit, digits) => (value === null ? "none" : `${value.toFixed(digits)} ${unit}`);
  const lookups = router.cache_hits + router.cache_misses;
  const pool = pools.find(({ name, size }) => name === router.name && size);
  const outside = pools.find(({ name }) => name === router.name)?.outside_served;
  const shares = flows.filter(({ client }) => client === router.name).map((flow) => `${flow.server} ${percent(flow.share)}`);
  const inEffect = steering?.mode === "steering" ? Object.entries(steering.shares[router.name] ?? {}) : [];
  const supply = replay.began ? `${watts(router.supply_w)}, metered` : `${watts(router.solar_w)} solar, ${watts(router.wind_w)} wind`;
  const rows = [
    pool && ["Pool", `${steering ? machinesOf(pool, steering) : `${pool.machines} of ${counted(pool.size, "machine")}`}, for ${counted(pool.load, "request")} an hour`],
    outside > 0 && ["Outside requests", `${compact(outside)} served so far`],
    inEffect.length > 0 && ["Served from", inEffect.map(([name, share]) => `${name} ${percent(share)}`).join(", ")],
    shares.length > 0 && [steering ? "Planned shares" : "Served from", shares.join(", ")],
    !replay.began && ["Station", router.station + (router.station_km === null ? "" : `, ${whole(router.station_km)}\u00a0km`)],
    !replay.began && router.reporting && ["Weather", `sun ${reading(router.ghi_w_m2, "W/m²", 0)}, wind ${reading(router.wind_m_s, "m/s", 1)}`],
    ["Supply", router.reporting ? supply : `unknown: ${replay.began ? "there is no reading" : "its agent is silent"}`],
    ["Green ratio", percent(router.green_ratio)],
    [steering ? "Planned draw" : "Draw", `${watts(router.draw_w)} of ${watts(router.full_draw_w)}, ${watts(router.brown_w)} brown` + (steering ? "" : `, ${counted(router.line_cards, "card")} on`)],
    router.metered_j > 0 && ["Metered", `${kwh(router.metered_j)}, model's error ${signed(router.modelled_j / router.metered_j - 1)}`],
    router.battery_j > 0 && ["Battery", `${kwh(router.stored_j)} of ${kwh(router.battery_j)}`],
    !steering && ["Cache", `${router.cache_chunks} of ${counted(router.cache_capacity, "chunk")}` + (lookups ? `, ${percent(router.cache_hits / lookups)} hits` : "")],
    router.top_items.length > 0 && ["Holds", router.top_items.join(", ")],
  ];
  panel.append("p").text(router.reason);
  const table = panel.append("table");
  for (const [name, value] of rows.filter(Boolean)) {
    const row = table.append("tr");
    row.append("th").attr("scope", "row").text(name);
    row.append("td").text(value);
  }
}

export function showRoute(route, { steering, has_map }) {
  const panel = d3.select("#route-detail").text("");
  if (!route) return;
  if (!route.path.length) return panel.append("p").text(has_map ? "No path joins them." : "This client cannot use this pool.");
  if (steering) {
    const share = percent(steering.shares[route.client][route.server] ?? 0);
    const goes = steering.mode === "advice" ? "would go" : "go";
    return panel.append("p").text(`${share} of the requests of ${route.client} ${goes} to ${route.server} (modelled round trip: ${milliseconds(route.round_trip_ms)})`);
  }
  panel.append("p").text(`${route.path.join(" → ")} (hops: ${route.hops.length}, shortest: ${route.shortest_hops}, modelled round trip: ${milliseconds(route.round_trip_ms)})`);
  const table = panel.append("table");
  table.append("tr").selectAll("th").data(["Neighbour", "Green", "Near", "Gradient"]).join("th").text(String);
  for (const hop of route.hops) {
    table.append("tr").attr("class", "at").append("td").attr("colspan", 4).text(`From ${hop.router}`);
    for (const [rank, choice] of hop.choices.entries()) {
      const taken = choice.neighbour === hop.next;
      if (rank >= SHOWN_CHOICES && !taken) continue;
      const figures = [choice.green_ratio, choice.hop_term, choice.gradient].map(d3.format(".2f"));
      const name = (taken ? "→ " : "") + choice.neighbour;
      table.append("tr").classed("taken", taken).selectAll("td").data([name, ...figures]).join("td").text(String);
    }
  }
}
