// The Street panel: its toolbar, and the pages that show the open project.

import { ask } from "../api.js";
import { fileButton, find, latest, make } from "../dom.js";
import { takers } from "../upload.js";
import { readingForm } from "./count-options.js";
import { explain, explaining } from "./explain.js";
import { saveDocument, saveProject, saveReport, saveRetimed } from "./exports.js";
import { evaluated } from "./figures.js";
import { addPeriod, createManage } from "./manage.js";
import { kindOf, openPeriod } from "./open.js";
import { PAGES } from "./pages.js";
import { readProject } from "./project-file.js";
import { edited, newPeriod, shownStreet } from "./project.js";
import { watchPlan } from "./safety.js";
import { createStart } from "./start.js";
import { store } from "./store.js";

/**
 * @import { Street } from "./document.js"
 * @import { Evaluation } from "./figures.js"
 * @import { Opened } from "./open.js"
 * @import { Period, Project } from "./project.js"
 * @typedef {{page: string, junctionId: string, route: string[]}} Place
 * @typedef {Place & {period: Period, street: Street, evaluation: Evaluation | null, units: "metric" | "us"}} View
 * @typedef {{show: (view: View) => unknown, hide?: () => void, take?: (files: File[]) => void}} Page
 * @typedef {object} Shell
 * @property {(place: Partial<Place>) => void} go
 * @property {(label: string, mutate: (draft: Street) => void) => void} edit
 * @property {(doing: string, job: () => unknown) => Promise<void>} attempt Says what it is doing, and what goes wrong.
 * @property {(text: string) => void} say
 */

const PLACE = "platoon-place";
const part = (/** @type {string} */ name) => find(`#street-${name}`, HTMLElement);
const button = (/** @type {string} */ name) => find(`#street-${name}`, HTMLButtonElement);
const [periods, plans] = [find("#street-period", HTMLSelectElement), find("#street-plan", HTMLSelectElement)];
const units = find("#units", HTMLSelectElement);
const panel = find('[data-panel="street"]', HTMLElement);
/** Where the user is. Each tab has its own. @type {Place} */
let place = { page: "Map", junctionId: "", route: [], ...JSON.parse(sessionStorage.getItem(PLACE) ?? "{}") };
/** @type {Map<string, {tab: HTMLButtonElement, host: HTMLElement, page: Page}>} */
const pages = new Map();

/** @type {Shell} */
const shell = {
  go(change) {
    place = { ...place, ...change };
    sessionStorage.setItem(PLACE, JSON.stringify(place));
    refresh();
  },
  edit(label, mutate) {
    const { period } = store;
    shell.attempt("", () => {
      store.setPeriod(label, (old) => edited(old, mutate));
      const splits = (/** @type {Period | undefined} */ state) => JSON.stringify(state?.street.controllers?.map(({ phases }) => phases.map(({ split_s }) => split_s)));
      if (period && period.plan >= 0 && splits(store.period) !== splits(period)) shell.say("The plan in force had too short a split for that, so it has followed too.");
    });
    // A refused edit must leave the page too.
    if (store.period === period) refresh();
  },
  async attempt(doing, job) {
    shell.say(doing);
    await explaining(part("problem"), store.period?.street, job);
    if (part("status").textContent === doing) shell.say("");
  },
  say(text) {
    part("status").textContent = part("status").title = text;
  },
};

const checkPlan = watchPlan(part("unsafe"));

const refresh = latest(async () => {
  const { project, period } = store;
  if (!period) checkPlan(period);
  const showTabs = () => pages.forEach(({ tab, host, page }, name) => {
    const isChosen = name === place.page;
    [tab.ariaSelected, tab.tabIndex, host.hidden] = [String(isChosen), isChosen ? 0 : -1, !isChosen || !period];
    if (host.hidden || panel.hidden) page.hide?.();
  });
  if (!project || !period || panel.hidden) return showTabs();
  const street = shownStreet(period);
  panel.ariaBusy = "true";
  await explaining(part("faults"), street, async () => {
    const evaluation = await evaluated(street).catch((error) => {
      explain(part("faults"), street, error);
      part("faults").append(make("p", {}, "There are no figures until this is mended or undone."));
      return null;
    });
    // A later edit has asked for another turn, and these figures would take it back for a moment.
    if (store.period !== period) return;
    showTabs();
    checkPlan(evaluation ? period : undefined);
    await pages.get(place.page)?.page.show({ ...place, period, street, evaluation, units: project.units });
  });
  panel.ariaBusy = null;
});

function showProject() {
  const { project, period, undoLabel, redoLabel } = store;
  part("start").hidden = Boolean(project);
  part("tabs").hidden = part("kept").hidden = !project;
  part("toolbar").hidden = !project && !undoLabel && !redoLabel;
  for (const child of part("toolbar").children) child.toggleAttribute("hidden", !project && !child.matches("#street-undo, #street-redo, .gap"));
  Object.assign(button("undo"), { disabled: !undoLabel, title: `Undo${undoLabel ? `: ${undoLabel}` : ""} (Ctrl+Z)` });
  Object.assign(button("redo"), { disabled: !redoLabel, title: `Redo${redoLabel ? `: ${redoLabel}` : ""} (Ctrl+Y)` });
  if (!project) part("faults").hidden = true;
  if (project && period) {
    part("name").textContent = part("name").title = project.name;
    periods.replaceChildren(...project.periods.map(({ name }) => make("option", {}, name)));
    plans.replaceChildren(...["In force", ...period.plans.map(({ name }) => name)].map((name) => make("option", {}, name)));
    [periods.selectedIndex, plans.selectedIndex] = [project.period, period.plan + 1];
    Object.assign(button("retimed"), { hidden: !period.source, textContent: period.source?.kind === "sumo" ? "Retimed SUMO programs" : "Retimed UTDF file" });
    if (units.value !== project.units) Object.assign(units, { value: project.units }).dispatchEvent(new Event("change"));
  }
  showKept();
  refresh();
}

function showKept() {
  const texts = { kept: "Kept in this browser", writing: "Keeping…", failed: "This browser cannot keep your work. Press Save project before you leave." };
  Object.assign(part("kept"), { textContent: texts[store.keeping], className: store.keeping === "failed" ? "worse" : "hint" });
}

/** @type {(project: Project, page: string) => void} */
function begin(project, page) {
  const hadWork = store.project !== null;
  store.set(`open ${project.name}`, project);
  shell.go({ page, junctionId: "", route: [] });
  if (hadWork) shell.say("Undo brings back the project that was open.");
}

/** @type {(opened: Opened) => Project} */
const projectOf = ({ name, units: stated, period }) => ({ name, units: stated ?? (units.value === "us" ? "us" : "metric"), periods: [period], period: 0 });

/**
 * @param {File[]} files
 * @param {Record<string, string>} [options] How to read count sheets.
 */
async function open(files, options = {}) {
  /** @type {string | undefined} */
  let read;
  await shell.attempt("Reading…", async () => {
    const [kind, [first]] = [await kindOf(files), files];
    read = kind;
    if (kind === "network" || kind === "logs") {
      location.hash = kind === "logs" ? "logs" : "offsets";
      takers.get(location.hash.slice(1))?.(files);
    } else if (kind === "project" && first) begin(await readProject(first), "Map");
    else begin(projectOf(await openPeriod(kind, files, options)), kind === "counts" ? "Counts" : "Map");
  });
  if (read === "counts" && !part("problem").hidden) part("problem").append(readingForm(options, (others) => open(files, others)));
}

/** @param {"undo" | "redo"} way */
function travel(way) {
  const label = store[`${way}Label`];
  if (!label) return;
  part("problem").hidden = true;
  store[way]();
  shell.say(`${way === "undo" ? "Undone" : "Redone"}: ${label}.`);
}

function startPages() {
  const names = Object.keys(PAGES);
  for (const [name, create] of Object.entries(PAGES)) {
    const tab = make("button", { role: "tab", onclick: () => shell.go({ page: name }) }, name);
    const host = make("div", { role: "tabpanel", ariaLabel: name, hidden: true });
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      const next = step && pages.get(names.at((names.indexOf(name) + step) % names.length) ?? "");
      if (!next) return;
      next.tab.focus();
      next.tab.click();
    };
    part("tabs").append(tab);
    part("pages").append(host);
    pages.set(name, { tab, host, page: create(host, shell) });
  }
}

function startToolbar() {
  /** @type {(name: string, job: (project: Project, period: Period) => unknown) => void} */
  const onPress = (name, job) => {
    button(name).onclick = () => shell.attempt("Writing…", () => {
      const menu = button(name).closest("details");
      menu?.removeAttribute("open");
      menu?.querySelector("summary")?.focus();
      return store.project && store.period && job(store.project, store.period);
    });
  };
  onPress("save", saveProject);
  onPress("report", (project, period) => saveReport(project, period, "html"));
  onPress("workbook", (project, period) => saveReport(project, period, "xlsx"));
  onPress("document", saveDocument);
  onPress("retimed", async (project, period) => {
    await saveRetimed(project, period);
    shell.say("Only timings were written. Edits to lanes and volumes stay in the project.");
  });
  onPress("close", () => {
    store.set("close the project", null);
    shell.say("Undo brings back the project that was open.");
  });
  part("open").append(fileButton("Open…", open));
  button("undo").onclick = () => travel("undo");
  button("redo").onclick = () => travel("redo");
  periods.onchange = () => store.project && store.set(null, { ...store.project, period: periods.selectedIndex });
  plans.onchange = () => store.setPeriod(null, (period) => ({ ...period, plan: plans.selectedIndex - 1 }));
  units.addEventListener("change", () => {
    if (store.project && store.project.units !== units.value) store.set(null, { ...store.project, units: units.value === "us" ? "us" : "metric" });
  });
  createManage(part("manage"), (files) => shell.attempt("Reading…", async () => {
    const { name, period } = await openPeriod(await kindOf(files), files);
    addPeriod({ ...period, name });
  }));
  addEventListener("keydown", (event) => {
    const [key, { target }] = [event.key.toLowerCase(), event];
    // Text that is still being typed has the browser's own undo.
    if (panel.hidden || !(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || (target instanceof HTMLElement && "typing" in target.dataset)) return;
    event.preventDefault();
    travel(key === "y" || event.shiftKey ? "redo" : "undo");
  });
  for (const type of ["input", "change", "focusout"]) {
    panel.addEventListener(type, ({ target }) => target instanceof HTMLInputElement && target.toggleAttribute("data-typing", type === "input"), true);
  }
}

export function startStreetPanel() {
  startPages();
  startToolbar();
  createStart(part("start"), open, (request) => shell.attempt("Laying out the corridor…", async () => {
    const street = await ask("street/corridor", request);
    begin(projectOf({ name: street.name, period: newPeriod(street) }), "Junction");
    shell.say("Type or paste each junction's volumes, or open count sheets under Counts.");
  }));
  takers.set("street", (files) => ((store.project && pages.get(place.page)?.page.take) || open)(files));
  store.addEventListener("change", showProject);
  store.addEventListener("kept", showKept);
  addEventListener("hashchange", refresh);
  store.start();
}
