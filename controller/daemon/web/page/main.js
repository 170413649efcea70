// Polls the controller, and hands what it says to the other modules.

import { get, takeToken } from "./api.js";
import { drawCharts, drawLatency } from "./charts.js";
import { addOptions, createControls } from "./controls.js";
import { showMessage } from "./format.js";
import { createMap } from "./map.js";
import { showChanges, showHeadline, showRoute, showRouter } from "./panels.js";

const POLL_MS = 700;
const READ_ONLY = "View only. To use the controls, open the link that `sunward status` prints.";
const NO_TOKEN = "View only. To use the controls, add `#token=` to this address, and then the token from `--state-dir`.";
const [router, client, server] = ["router", "client", "server"].map((id) => document.getElementById(id));
let page;
let asked = 0;
let announced = "";

async function build() {
  const [network, replay, atlas] = await Promise.all([get("/network"), get("/replay"), d3.json("static/vendor/countries-50m.json")]);
  // These are known before the first plan, so controls that the run lacks never show.
  d3.select("body").classed("meters", Boolean(replay.began)).classed("steered", !network.policies["routing.policy"]);
  if (!network.has_map) speakOfSites();
  const servers = network.servers.map(({ name }) => name);
  addOptions(router, network.routers.map(({ name }) => name));
  addOptions(client, network.clients);
  addOptions(server, servers);
  const paint = createMap(network, atlas, (name) => {
    router.value = name;
    if (network.clients.includes(name)) client.value = name;
    if (servers.includes(name)) server.value = name;
    if (!name) client.value = server.value = "";
    paint({ selected: name });
    refresh();
  });
  for (const select of [router, client, server]) select.onchange = refresh;
  return { network, began: replay.began, paint, showSettings: createControls(network, refresh) };
}

async function refresh() {
  const turn = ++asked;
  try {
    page ??= await build();
    const [state, history] = await Promise.all([get("/state"), get("/history")]);
    // Another testbed may have started at this address.
    const names = (view) => view.routers.map(({ name }) => name).join("\n");
    if (names(state) !== names(page.network) || state.replay.began !== page.began) return location.reload();
    const [detail, route] = await Promise.all([
      router.value && get("/router", { name: router.value }),
      client.value && server.value && get("/route", { client: client.value, server: server.value }),
    ]);
    if (turn !== asked) return;
    markFeatures(state);
    page.paint({ state, selected: router.value, path: route ? route.path : [] });
    page.showSettings(state);
    showHeadline(state, page.network);
    showChanges(state.changes);
    showRouter(detail, state);
    showRoute(route, state);
    drawCharts(history, document.body.classList.contains("pools"), state);
    drawLatency(state.totals.latency);
    announce([...state.problems, ...(takeToken() ? [] : [state.steering ? NO_TOKEN : READ_ONLY])].join(" "), false);
  } catch (error) {
    announce(error.status ? error.message : "The controller is gone. This is its last state. Trying again…", true);
  }
}

// The legend shows only what this scenario has.
function markFeatures({ pools, flows, routers, steering }) {
  if (steering) {
    const advises = steering.mode === "advice";
    d3.select("#machines-key").text(`Machines ${advises ? "advised" : "planned"}, of all`);
    d3.select("#story h2").text(`What just changed in the ${advises ? "advice" : "plan"}`);
  }
  d3.select("body")
    .classed("advice", steering?.mode === "advice")
    .classed("pools", pools.some((pool) => pool.size))
    .classed("flows", flows.length > 0)
    .classed("batteries", routers.some((router) => router.battery_j));
}

function speakOfSites() {
  d3.select("label[for=router]").text("Site");
  d3.select("#route-title").text("Pair");
  d3.select("#map").attr("aria-label", function () { return this.getAttribute("aria-label").replace("router", "site"); });
}

function announce(text, gone) {
  const banner = document.getElementById("banner");
  if (announced !== text) showMessage(banner, (announced = text)); // or a screen reader would repeat it
  banner.hidden = !text;
  document.body.classList.toggle("gone", gone);
  d3.selectAll(".writes").property("disabled", gone || !takeToken());
}

takeToken();
for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
