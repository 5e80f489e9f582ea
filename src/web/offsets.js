// The Offsets panel: a network's groups, their offsets and their diagrams.

import { evaluate, post } from "./api.js";
import { allowDragging, drawRoute, showDiagrams } from "./diagram.js";
import { fileButton, find, latest, make, reporting, save } from "./dom.js";
import { downloadRetimed, fromNetwork, open, stem } from "./files.js";
import { showLinks } from "./links.js";
import { search } from "./optimise.js";
import { Plan } from "./plan.js";
import { listSignals, showSettings } from "./signals.js";
import { keep, recall } from "./storage.js";
import { showSummary, showWarnings } from "./summary.js";

/**
 * @import { Network } from "./api.js"
 * @import { Project } from "./plan.js"
 * @typedef {Omit<Project, "plans"> & {plans: ReturnType<Plan["saved"]>[], group: number}} Saved
 */

const groups = find("#group", HTMLSelectElement);
const routes = find("#route", HTMLSelectElement);
/** @type {Project | undefined} */
let project;
/** @type {Plan | undefined} */
let plan;
/** Set while a search runs. @type {AbortController | undefined} */
let stopper;

const button = (/** @type {string} */ id) => find(`#${id}`, HTMLButtonElement);
const say = (/** @type {string} */ text) => void (find("#status", HTMLElement).textContent = text);

const refresh = latest(() => reporting("#diagram-problem", async () => {
  const shown = plan;
  if (!shown) return;
  const showFigures = async () => {
    const after = await evaluate({ ...shown.current(), profiles: false });
    showSummary(shown.before, after, routes.value);
    showWarnings([...shown.searchWarnings, ...after.warnings, ...(project?.warnings ?? [])]);
    showLinks(shown, after);
  };
  await Promise.all([showFigures(), showDiagrams(shown, routes.value)]);
}));

const remember = latest(async () => {
  if (!project) return;
  const saving = keep("offsets", { ...project, plans: project.plans.map((each) => each.saved()), group: groups.selectedIndex });
  await saving.catch(() => say("This browser cannot keep your work. Download it before you leave."));
});

function showControls() {
  const isSearching = stopper !== undefined;
  [button("optimise").hidden, button("stop").hidden] = [isSearching, !isSearching];
  button("undo").disabled = isSearching || !plan?.canUndo;
  button("reset").disabled = isSearching || !plan?.isRetimed;
  find("#signals", HTMLElement).inert = groups.disabled = isSearching;
  project?.plans.forEach(({ network, isRetimed }, place) => {
    const label = `${place + 1} of ${project?.plans.length}: ${network.signals.length} signals, ${network.cycle_s} s${isRetimed ? ", retimed" : ""}`;
    groups.options.item(place)?.replaceChildren(label);
  });
}

function showRoute() {
  if (plan) listSignals(plan, plan.before.routes[routes.selectedIndex]);
  refresh();
}

function showGroup() {
  plan = project?.plans[groups.selectedIndex];
  if (!project || !plan) return;
  routes.replaceChildren(...plan.before.routes.map(({ id, name, links }) => make("option", { value: id }, `${name} (${links.length} signals)`)));
  find("#report-title", HTMLElement).textContent = `Signal offsets: ${[project.name, plan.network.name].filter(Boolean).join(", ")}`;
  showControls();
  showRoute();
}

/**
 * @param {Project} opened
 * @param {string} greeting
 */
function showProject(opened, greeting, group = 0) {
  stopper?.abort();
  project = opened;
  Object.assign(find("#source", HTMLElement), { textContent: opened.name, title: opened.name });
  groups.replaceChildren(...opened.plans.map(() => make("option", {})));
  groups.selectedIndex = group;
  find("#group-field", HTMLElement).hidden = opened.plans.length < 2;
  for (const each of opened.plans) {
    each.addEventListener("change", () => {
      if (each !== plan) return;
      remember();
      if (!stopper) say("");
      showSettings(each);
      showControls();
      refresh();
    });
  }
  showGroup();
  say(greeting);
}

/** @param {File[]} files */
export function openFiles(files) {
  if (files.length === 0) return;
  location.hash = "offsets";
  reporting("#toolbar-problem", async () => {
    const opened = await open(files, find("#spread", HTMLInputElement).valueAsNumber / 100);
    showProject(opened, opened.plans.length > 1 ? "Optimise each group in turn. The download holds them all." : "Opened. Press Optimise.");
    remember();
  });
}

/**
 * @param {string} name
 * @param {Network} network
 * @param {string} greeting
 */
export async function openNetwork(name, network, greeting) {
  showProject(await fromNetwork(name, network), greeting);
  remember();
  location.hash = "offsets";
}

/**
 * Makes a toolbar button run `job`, with what goes wrong shown right under the toolbar.
 * @param {string} id
 * @param {(plan: Plan, project: Project) => unknown} job
 */
function onPress(id, job) {
  button(id).onclick = () => reporting("#toolbar-problem", async () => {
    find("#downloads", HTMLDetailsElement).open = false;
    if (plan && project) await job(plan, project);
  });
}

onPress("optimise", async (searched) => {
  stopper = new AbortController();
  showControls();
  button("stop").focus();
  try {
    const ending = await search(searched, stopper.signal, say);
    if (searched === plan) say(ending);
  } finally {
    const hadFocus = document.activeElement === button("stop");
    stopper = undefined;
    showControls();
    if (hadFocus) button("optimise").focus();
  }
});
onPress("stop", () => stopper?.abort());
onPress("undo", (shown) => shown.undo());
onPress("reset", (shown) => shown.reset());
onPress("print", () => print());
onPress("download-file", (_, opened) => downloadRetimed(opened));
onPress("download-links", async (shown, opened) => {
  save(await (await post("network/evaluate", shown.current(), { accept: "text/csv" })).blob(), `${stem(opened)}-links.csv`);
});
onPress("download-diagram", async (shown, opened) => save(new Blob([await drawRoute(shown.current(), routes.value)]), `${stem(opened)}-diagram.svg`));

find("#open", HTMLElement).append(fileButton("Open files…", openFiles));
groups.onchange = showGroup;
routes.onchange = showRoute;
["#view", "#units"].forEach((selector) => find(selector, HTMLElement).addEventListener("change", refresh));
allowDragging(() => (stopper ? undefined : plan), say);

addEventListener("keydown", (event) => {
  const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key === "z";
  if (!isUndo || find('[data-panel="offsets"]', HTMLElement).hidden) return;
  event.preventDefault();
  button("undo").click();
});

reporting("#toolbar-problem", async () => {
  const saved = /** @type {Saved | undefined} */ (await recall("offsets"));
  if (saved && !project) return showProject({ ...saved, plans: saved.plans.map(Plan.restore) }, "Your work is as you left it.", saved.group);
  const example = await fromNetwork("Example", await (await fetch("web/example.json")).json());
  if (!project) showProject(example, "An invented corridor. Press Optimise, or drop in a network document, a Synchro UTDF file or SUMO files.");
});
