// Everything that changes the controller: the replay, the policies and the weather.

import { change } from "./api.js";
import { showMessage } from "./format.js";

const MESSAGE_MS = 5000;
const LONG_MESSAGE_MS = 15000;
const SHOWN_ROUTERS = 8;
const byId = (id) => document.getElementById(id);

export function addOptions(select, names) {
  select.append(...names.map((name) => new Option(name, name)));
}

// Returns the function that shows the controller's present settings in the controls.
export function createControls(network, refresh) {
  let paused = false;
  let epoch = "hour";
  let pending = 0;
  let timer;

  async function act(request, describe = () => "") {
    pending += 1;
    const outcome = await request.then(
      (answer) => ({ text: describe(answer), failed: false }),
      (error) => ({ text: error.status ? error.message : "The controller did not answer.", failed: true }),
    );
    pending -= 1;
    showMessage(d3.select("#message").classed("failed", outcome.failed).node(), outcome.text);
    clearTimeout(timer);
    timer = setTimeout(() => d3.select("#message").text(""), outcome.text.length > 80 ? LONG_MESSAGE_MS : MESSAGE_MS);
    refresh();
  }

  const when = () => (paused ? `from the next ${epoch}: press Step` : `from the next ${epoch}`);
  const replay = (value) => act(change("PATCH", "/replay", value));
  const set = (key, value) => act(change("PATCH", "/settings", { [key]: value }), () => `${key} is ${value} ${when()}.`);

  function describeFeed({ changed_routers: changed, changed_next: atOnce, notes }) {
    const said = (routers, hours) => {
      const more = routers.length > SHOWN_ROUTERS ? ` and ${routers.length - SHOWN_ROUTERS} more` : "";
      return routers.length ? [`New weather for ${routers.slice(0, SHOWN_ROUTERS).join(", ")}${more} ${hours}.`] : [];
    };
    const later = changed.filter((name) => !atOnce.includes(name));
    const lines = [...said(atOnce, when()), ...said(later, "at other times")];
    return [...(lines.length ? lines : ["No router changed."]), ...notes].join("\n");
  }

  function feed(files) {
    const form = new FormData();
    for (const file of files) form.append("file", file);
    if (byId("to-selected").checked && byId("router").value) form.append("router", byId("router").value);
    if (files.length) act(change("POST", "/feeds", form), describeFeed);
  }

  byId("pause").onclick = () => replay({ paused: !paused });
  byId("step").onclick = () => replay({ step: true });
  byId("speed").onchange = ({ target }) => target.reportValidity() && target.value && replay({ epoch_seconds: target.valueAsNumber });
  byId("alpha").oninput = ({ target }) => (byId("alpha-value").value = target.value);
  byId("alpha").onchange = ({ target }) => set("routing.alpha", target.valueAsNumber);
  const policies = document.querySelectorAll("select[data-key]");
  for (const select of policies) {
    addOptions(select, network.policies[select.dataset.key] ?? []);
    select.onchange = () => set(select.dataset.key, select.value);
  }
  byId("choose").onclick = () => byId("files").click();
  byId("undo").onclick = () => act(change("DELETE", "/feeds/latest"), describeFeed);
  byId("files").onchange = ({ target }) => {
    feed([...target.files]);
    target.value = "";
  };
  for (const name of ["dragover", "dragleave", "drop"]) {
    addEventListener(name, (event) => {
      event.preventDefault();
      if (document.body.classList.contains("meters")) return;
      document.body.classList.toggle("dropping", name === "dragover");
      if (name === "drop") feed([...event.dataTransfer.files]);
    });
  }

  return ({ replay: clock, settings }) => {
    paused = clock.paused;
    byId("pause").textContent = paused ? "Resume" : "Pause";
    epoch = clock.step_minutes === 60 ? "hour" : "plan";
    byId("step").title = clock.interval_minutes < 60 ? `Replay up to the next plan, at most ${clock.interval_minutes} minutes` : "Replay up to the next whole hour";
    // What the user is in the middle of changing is left alone.
    if (pending) return;
    if (document.activeElement !== byId("speed")) byId("speed").value = clock.epoch_seconds;
    if ("routing.alpha" in settings && !byId("alpha").matches(":active")) byId("alpha-value").value = byId("alpha").value = settings["routing.alpha"];
    for (const select of policies) {
      if (select.value !== settings[select.dataset.key]) select.value = settings[select.dataset.key];
    }
  };
}
