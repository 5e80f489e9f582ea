// The page of one junction. It tries each edit on a copy, so only a sound one reaches the project.

import { ask } from "../api.js";
import { byNumber, hint, latest, make } from "../dom.js";
import { indexOf, junctionsOf, upTo } from "./document.js";
import { inUserWords } from "./explain.js";
import { Unfit, plain } from "./grid-text.js";
import { createGrid } from "./grid.js";
import { summaryOf, withFigures } from "./junction-figures.js";
import { addMovement, lanesLocked, missingMovements, removeMovement } from "./junction-lanes.js";
import { enterMovements, movementSheet } from "./junction-movements.js";
import { neighbourhood } from "./junction-nearby.js";
import { addPhase, enterPhases, phaseSheet, removePhase } from "./junction-phases.js";
import { createSafety } from "./junction-safety.js";
import { createSettings } from "./junction-settings.js";
import { forgetRates, siteOf } from "./junction-site.js";
import { junctionName } from "./names.js";
import { addedHazards, rulesOf } from "./ring-safety.js";
import { timesOf } from "./ring-times.js";
import { EXPOSURE } from "./ring-windows.js";
import { createRing } from "./ring.js";
import { unitsOf } from "./units.js";

/**
 * @import { Controller, Street } from "./document.js"
 * @import { Evaluation, JunctionResult, Sheet } from "./figures.js"
 * @import { Site } from "./junction-site.js"
 */

/**
 * A list and a button that acts on what is chosen in it.
 * @type {(verb: string, noun: string, act: (key: string, label: string) => void) => {element: HTMLElement, offer: (choices: {key: string, label: string}[]) => void}}
 */
function chooser(verb, noun, act) {
  const list = make("select", { ariaLabel: `${noun.charAt(0).toUpperCase()}${noun.slice(1)} to ${verb.toLowerCase()}` });
  const button = make("button", { type: "button", onclick: () => act(list.value, list.selectedOptions[0]?.text ?? "") }, `${verb} ${noun}`);
  const element = make("span", { className: "jn-chooser" }, list, button);
  return {
    element,
    offer(choices) {
      element.hidden = !choices.length;
      const offered = JSON.stringify(choices.map(({ key, label }) => [key, label]));
      if (list.dataset.offered !== offered) list.replaceChildren(...choices.map(({ key, label }) => make("option", { value: key }, label)));
      list.dataset.offered = offered;
    },
  };
}

/**
 * What an edit did besides what was asked.
 * @type {(before: Site, after: Site) => string[]}
 */
function sideEffects(before, after) {
  if (!before.controller || !after.controller) return [];
  // Backing up has its own remark, since a setting prevents it.
  const added = addedHazards([before.controller, rulesOf(before)], [after.controller, rulesOf(after)], EXPOSURE.briefly);
  const { cycle } = timesOf(after.controller);
  return [
    ...(added.length ? [`Unsafe: ${added.slice(0, 2).join("; ")}. Change their phases, or undo.`] : []),
    ...(cycle === timesOf(before.controller).cycle ? [] : [`The cycle is now ${plain(cycle)} s.`]),
  ];
}

/**
 * @param {HTMLElement} host
 * @param {{edit: (label: string, mutate: (draft: Street) => void) => unknown}} project
 */
export function createJunctionPage(host, { edit }) {
  /** @type {Site | undefined} */
  let site;
  /** @type {JunctionResult | undefined} */
  let figures;
  /** @type {Sheet | undefined} */
  let timingSheet;
  /** What the page was last given, and the street that it still wants figures for. @type {{given?: Evaluation, givenFor?: Street, wanted?: Street}} */
  const source = {};
  /** @type {import("./grid.js").Sheet | undefined} */
  let sheet;
  /** @type {Street | undefined} */
  let nearby;
  let [units, trouble] = [unitsOf("metric"), ""];

  const [title, summary] = [make("h2", {}), make("p", { className: "jn-summary" })];
  const [message, shared] = [make("p", { className: "jn-message", role: "status" }), make("p", { className: "hint" })];
  /** @type {(text: string, isBad?: boolean) => void} */
  const say = (text, isBad = true) => {
    if (message.textContent !== text) message.textContent = text;
    message.classList.toggle("jn-bad", isBad && Boolean(text));
  };

  /** @type {(entries: import("./grid.js").Entry[]) => string} */
  const labelOf = (entries) => (entries.length === 1 ? `Set “${entries[0]?.place}”` : `Paste ${entries.length} cells`);
  const movements = createGrid("Lanes, volumes and figures", { refuse: say, enter: (entries) => apply(labelOf(entries), (draft) => enterMovements(draft, units, entries)) });
  const phases = createGrid("Phases", { refuse: say, enter: (entries) => apply(labelOf(entries), (draft) => draft.controller && enterPhases(draft, draft.controller, entries)) });
  const settings = createSettings(apply);
  const safety = createSafety((isChecked) => apply(`${isChecked ? "Check" : "Stop checking"} intervals`, ({ street }) => void (street.check_intervals = isChecked)));
  const ring = createRing({
    refuse: say,
    preview,
    cancel() {
      if (site) draw(site);
      preview();
    },
    commit: (label, timing) =>
      apply(label, (draft) => {
        if (JSON.stringify(draft.controller?.phases) !== JSON.stringify(timing.phases)) forgetRates(draft);
        Object.assign(draft.controller ?? {}, structuredClone(timing));
        return message.textContent && !label.startsWith("Swap") ? [message.textContent] : [];
      }),
  });
  const choosers = {
    addMovement: chooser("Add", "movement", (key, label) => apply(`Add ${label}`, (draft) => addMovement(draft, key))),
    removeMovement: chooser("Remove", "movement", (key, label) => apply(`Remove ${label}`, (draft) => removeMovement(draft, key))),
    addPhase: chooser("Add", "phase", (id) => apply(`Add phase ${id}`, (draft) => draft.controller && addPhase(draft, draft.controller, id))),
    removePhase: chooser("Remove", "phase", (id) => apply(`Remove phase ${id}`, (draft) => draft.controller && removePhase(draft, draft.controller, id))),
  };

  /** @type {(grid: {element: HTMLElement}, help: string, ...tools: {element: HTMLElement}[]) => HTMLElement} */
  const card = (grid, help, ...tools) =>
    make("section", { className: "card" }, make("div", { className: "scroll" }, grid.element), make("div", { className: "toolbar" }, ...tools.map(({ element }) => element)), hint(help));
  const legend = make("span", { className: "hint" }, "Drag a phase's end or the offset, or use the arrow keys; Shift moves by 0.1 s. (Brackets): permitted. Hatched: yellow.");
  const timing = make("div", {}, settings.element, ring.element, make("div", { className: "toolbar" }, ring.swaps, legend), shared);
  const movementCard = card(movements, "Arrow keys move, and a block from a spreadsheet can be pasted. A volume is a peak rate: the hour's count divided by its peak hour factor. Faint numbers are estimates. ▲ marks a flow above capacity, or a queue longer than its bay.", choosers.addMovement, choosers.removeMovement);
  const phaseCard = card(phases, "A split takes its time from the other phases. A pasted row of splits sets the cycle.", choosers.addPhase, choosers.removePhase);
  const head = make("section", { className: "card" }, make("div", { className: "jn-head" }, title, summary), timing, safety.faults);
  const page = make("div", { className: "jn-page", hidden: true }, head, make("div", { className: "jn-tables" }, movementCard, phaseCard), safety.card, message);
  host.replaceChildren(page);

  function drawFigures() {
    if (!site || !sheet) return;
    movements.show(withFigures(sheet, site, figures, units), site.id);
    const lack = !site.controller ? "This junction has no signal, so it has no figures." : source.wanted ? "Working out the figures…" : "No traffic has a green here. Enter volumes and phases to get figures.";
    summary.replaceChildren(...(figures ? summaryOf(figures) : [trouble || lack]));
    summary.ariaBusy = String(Boolean(source.wanted));
    safety.show(timingSheet, site.street, units);
  }

  /** @type {(evaluation: Evaluation | undefined, failure: string) => void} */
  function take(evaluation, failure) {
    figures = evaluation?.junctions.find(({ id }) => id === site?.id);
    [timingSheet, trouble] = [evaluation?.controllers.find(({ id }) => id === site?.controller?.id), failure];
  }

  /** @param {Site} next */
  function draw(next) {
    if (next.street !== site?.street || next.id !== site.id) nearby = undefined;
    site = next;
    const { street, id, controller } = next;
    title.textContent = junctionName(street, id);
    timing.hidden = phaseCard.hidden = !controller;
    sheet = movementSheet(next, units);
    drawFigures();
    ring.show(next);
    const isCounted = !street.routes?.length;
    choosers.addMovement.offer(isCounted ? missingMovements(next) : []);
    choosers.removeMovement.offer(next.movements.filter(({ road }) => isCounted && !lanesLocked(next, road)));
    if (!controller) return;
    settings.show(controller);
    phases.show(phaseSheet(next, controller), id);
    const used = controller.phases.map((phase) => phase.id);
    const offered = (/** @type {string[]} */ ids) => (controller.program ? [] : ids.map((key) => ({ key, label: key })));
    choosers.addPhase.offer(offered(upTo(16).map((number) => String(number + 1)).filter((key) => !used.includes(key))));
    choosers.removePhase.offer(offered(used.toSorted(byNumber)));
    const others = junctionsOf(controller).filter((other) => other !== id);
    shared.hidden = !others.length;
    shared.textContent = `This controller also runs ${others.map((other) => junctionName(street, other)).join("; ")}.`;
  }

  const evaluate = latest(async () => {
    const [street, id] = [source.wanted, site?.id];
    if (!street) return;
    /** @type {Evaluation | undefined} */
    let answer;
    let failure = "";
    try {
      answer = await ask("street/evaluate", street);
    } catch (error) {
      failure = inUserWords(street, error);
    }
    // The project's own evaluation, or another junction, may have come meanwhile.
    if (!source.wanted || id !== site?.id) return;
    if (source.wanted === street) delete source.wanted;
    take(answer, failure);
    drawFigures();
  });

  /** @param {Controller} [tried] A timing in the middle of a drag. */
  function preview(tried) {
    if (!site?.controller) return;
    nearby ??= neighbourhood(site.street, site.id);
    source.wanted = { ...nearby, controllers: nearby.controllers?.map((controller) => (controller.id === tried?.id ? tried : controller)) };
    summary.ariaBusy = "true";
    evaluate();
    if (!tried) return;
    settings.show(tried);
    phases.show(phaseSheet(site, tried), site.id);
  }

  /**
   * @param {string} label
   * @param {(site: Site) => string[] | void} change May answer with what the user should know.
   * @param {string} [place] Where a refusal points, if not at a cell.
   */
  function apply(label, change, place) {
    if (!site) return;
    const [before, trial] = [site, structuredClone(site.street)];
    for (const grid of [movements, phases]) grid.mark();
    let notes;
    try {
      notes = change(siteOf(trial, before.id)) ?? [];
    } catch (error) {
      if (!(error instanceof Unfit)) throw error;
      for (const grid of [movements, phases]) grid.mark(error.entry);
      return say([error.entry?.place ?? place, `${error.message} Nothing was changed.`].filter(Boolean).join(": "));
    }
    // The next key may come before the project answers, and must build on this edit.
    const after = siteOf(trial, before.id);
    const effects = sideEffects(before, after);
    say([...effects, ...notes].join(" "), effects.some((effect) => effect.startsWith("Unsafe")));
    draw(after);
    preview();
    edit(`${label} at ${junctionName(trial, before.id)}`, (draft) => void change(siteOf(draft, before.id)));
  }

  return {
    /** @param {{street: Street, evaluation: Evaluation | null, junctionId: string, units: string}} state */
    show({ street, evaluation, junctionId, units: system }) {
      const isElsewhere = junctionId !== site?.id;
      page.hidden = !indexOf(street).junctions.has(junctionId);
      if (page.hidden) return void (site = undefined);
      if (isElsewhere) {
        take(undefined, "");
        delete source.wanted;
        say("");
        for (const grid of [movements, phases]) grid.mark();
      }
      // An evaluation that the page has seen belongs to the street that it first came with.
      const isFresh = evaluation && (evaluation !== source.given || street === source.givenFor);
      const isChanged = isElsewhere || street !== site?.street;
      if (isFresh) [source.given, source.givenFor] = [evaluation, street];
      units = unitsOf(system);
      draw(siteOf(street, junctionId));
      if (ring.isMoving()) return;
      if (isFresh) {
        delete source.wanted;
        take(evaluation, "");
      } else if (isChanged) preview();
      drawFigures();
    },
  };
}
