// The table of phases: what each cell shows, what an entry changes, and adding or removing a phase.

import { byNumber } from "../dom.js";
import { greenPhases } from "./document.js";
import { Unfit, blaming, plain, readNumber } from "./grid-text.js";
import { controlledMovements, forgetRates } from "./junction-site.js";
import { refit, setSplit, settle } from "./ring-moves.js";
import { rulesOf, splitFault, violation } from "./ring-safety.js";
import { USUAL_MIN_GREEN_S, allRedOf, clearanceOf, impliedMinimum, minimumOf, tidy, yellowOf } from "./ring-times.js";

/**
 * @import { Controller, Phase } from "./document.js"
 * @import { Site } from "./junction-site.js"
 */

const RECALLS = { None: "none", Min: "minimum", Ped: "pedestrian", Max: "maximum" };
const SHORTEST_YELLOW_S = 3;

/** @type {(site: Site, controller: Controller) => import("./junction-movements.js").Field<Phase>[]} */
function phaseFields(site, controller) {
  const locked = (/** @type {Phase} */ phase) => (phase.fixed ? "This phase is a clearance, and keeps its length." : undefined);
  /**
   * A blank leaves the time to its default, which the cell then shows faintly.
   * @param {"min_green_s" | "max_green_s" | "min_split_s" | "walk_s" | "dont_walk_s" | "passage_s"} key
   * @param {string} label
   * @param {(phase: Phase) => number | undefined} usual
   * @returns {import("./junction-movements.js").Field<Phase>}
   */
  const time = (key, label, usual = () => undefined) => ({
    key, label: `${label} (s)`,
    read: (phase) => ({ text: plain(phase[key]), hint: phase.fixed ? "" : plain(usual(phase)), locked: locked(phase) }),
    write(phase, text) {
      if (text) phase[key] = readNumber(text, key === "min_split_s" ? clearanceOf(controller, phase) : 0, 600);
      else delete phase[key];
    },
  });
  /** @type {(key: "ring" | "barrier", label: string) => import("./junction-movements.js").Field<Phase>} */
  const place = (key, label) => ({ key, label, read: (phase) => ({ text: String(phase[key] ?? 1) }), write: (phase, text) => void (phase[key] = readNumber(text, 1, 9, true)) });
  const minGreen = time("min_green_s", "Minimum green", () => USUAL_MIN_GREEN_S);
  const passage = time("passage_s", "Passage time", () => 3);
  /** @type {import("./junction-movements.js").Field<Phase>} */
  const split = {
    key: "split_s", label: "Split (s)",
    read: (phase) => ({ text: plain(phase.split_s), locked: locked(phase) }),
    write: (phase, text) => void (phase.split_s = readNumber(text, 1, 600)),
  };
  /** @type {import("./junction-movements.js").Field<Phase>} */
  const forceOff = {
    key: "inhibit_max", label: "Force-off",
    read: (phase) => ({ choices: ["Float", "Fixed"], text: phase.inhibit_max ? "Fixed" : "Float" }),
    write(phase, text) {
      if (!/^(fix|float)/i.test(text)) throw new Unfit(`“${text}” does not fit. Enter Fixed or Float.`);
      phase.inhibit_max = /^fix/i.test(text);
    },
  };
  if (controller.program) return [minGreen, time("max_green_s", "Maximum green"), passage, split];
  return [
    place("ring", "Ring"),
    place("barrier", "Barrier"),
    minGreen,
    {
      key: "yellow_s", label: "Yellow (s)",
      read: (phase) => ({ text: plain(yellowOf(controller, phase)) }),
      write(phase, text) {
        const hasVehicles = controlledMovements(site).some(({ turn }) => greenPhases(turn).includes(phase.id));
        phase.yellow_s = readNumber(text, hasVehicles ? Math.min(SHORTEST_YELLOW_S, yellowOf(controller, phase)) : 0, 10);
      },
    },
    {
      key: "all_red_s", label: "All-red (s)",
      read: (phase) => ({ text: plain(allRedOf(controller, phase)) }),
      write: (phase, text) => void (phase.all_red_s = readNumber(text, 0, 60)),
    },
    time("walk_s", "Walk"),
    time("dont_walk_s", "Don't-walk"),
    passage,
    {
      key: "recall", label: "Recall",
      read: (phase) => ({ choices: Object.keys(RECALLS), text: Object.entries(RECALLS).find(([, value]) => value === phase.recall)?.[0] ?? "None" }),
      write(phase, text) {
        const recall = Object.values(RECALLS).find((value) => value.startsWith(text.toLowerCase().replace(/^c-/, "")));
        if (!recall) throw new Unfit(`“${text}” does not fit. Enter None, Min, Ped or Max.`);
        phase.recall = recall;
      },
    },
    time("min_split_s", "Minimum split", (phase) => impliedMinimum(controller, phase)),
    split,
    ...(controller.control === "coordinated" ? [forceOff] : []),
  ];
}

/** @type {(site: Site, controller: Controller) => import("./grid.js").Sheet} */
export function phaseSheet(site, controller) {
  const phases = controller.program ? controller.phases : controller.phases.toSorted((a, b) => byNumber(a.id, b.id));
  return {
    corner: "Phases",
    columns: phases.map(({ id }) => ({ label: `φ${id}`, title: `Phase ${id}`, starts: true })),
    rows: phaseFields(site, controller).map(({ key, label, read }) => ({
      key, label,
      cells: phases.map((phase) => ({ column: phase.id, name: `phase ${phase.id}`, text: "", ...read(phase) })),
    })),
  };
}

/**
 * A stated minimum split follows the times that it was made of, and a split follows its minimum up.
 * @type {(controller: Controller, phase: Phase, old: Phase, isStated: boolean) => void}
 */
function followMinimum(controller, phase, old, isStated) {
  const [change, clearance] = [impliedMinimum(controller, phase) - impliedMinimum(controller, old), clearanceOf(controller, phase)];
  if (phase.min_split_s !== undefined && !isStated && (change || phase.min_green_s !== old.min_green_s)) {
    phase.min_split_s = tidy(Math.max(phase.min_split_s + change, (phase.min_green_s ?? 0) + clearance));
  }
  if ((phase.min_green_s ?? 0) > (phase.max_green_s ?? Infinity)) throw new Unfit(`Phase ${phase.id}'s minimum green would be above its maximum. Change the other first.`);
  if (minimumOf(controller, phase) > minimumOf(controller, old)) phase.split_s = phase.split_s < minimumOf(controller, phase) ? Math.ceil(minimumOf(controller, phase)) : phase.split_s;
}

/**
 * One split takes its time from the other phases. Several are taken as they are, and give the cycle.
 * @type {(site: Site, controller: Controller, entries: import("./grid.js").Entry[]) => void}
 */
export function enterPhases(site, controller, entries) {
  const [before, fields] = [structuredClone(controller), phaseFields(site, controller)];
  const splits = entries.filter(({ row }) => row === "split_s");
  const write = (/** @type {import("./grid.js").Entry} */ entry) => {
    const phase = controller.phases.find(({ id }) => id === entry.column);
    if (phase) blaming(entry, () => fields.find(({ key }) => key === entry.row)?.write(phase, entry.text));
  };
  entries.filter((entry) => !splits.includes(entry)).forEach(write);
  for (const [at, phase] of controller.phases.entries()) {
    const typed = entries.filter(({ column }) => column === phase.id);
    blaming(typed[0], () => followMinimum(controller, phase, before.phases[at] ?? phase, typed.some(({ row }) => row === "min_split_s")));
  }
  const limits = structuredClone(controller);
  const [[first], all] = [splits, rulesOf(site)];
  // What is typed for a held phase corrects it, and no other entry moves it.
  const held = all.held.filter((id) => !entries.some(({ column }) => column === id));
  const isRun = Boolean(first?.isInRun);
  const isMoved = controller.phases.some((phase, at) => /** @type {const} */ (["ring", "barrier", "split_s"]).some((key) => phase[key] !== before.phases[at]?.[key]));
  if (isRun) splits.forEach(write);
  if (isMoved) {
    const fault = isRun && splitFault(limits, controller);
    if (fault) throw new Unfit(fault);
    const lengths = isRun ? { ...before, phases: structuredClone(controller.phases) } : before;
    refit({ controller, held }, lengths);
  }
  if (first && !isRun) blaming(first, () => setSplit({ controller, held }, first.column, readNumber(first.text, 1, 600)));
  // A change of rings may pass through a conflict on its way to a sound phasing, so it is only warned of.
  const reason = violation(before, controller, splits.length === entries.length ? { ...all, held: held.length === all.held.length ? held : [] } : { ...all, conflicts: [], held: [] }, limits);
  if (reason) throw Object.assign(new Unfit(reason), { entry: entries.length === 1 ? entries[0] : undefined });
  settle(controller, before);
  forgetRates(site);
}

/** @type {(site: Site, controller: Controller, change: () => void) => void} */
function rephase(site, controller, change) {
  if (controller.locks?.includes("splits")) throw new Unfit("The splits are locked. Untick their lock to add or remove a phase.");
  const before = structuredClone(controller);
  change();
  refit({ controller, held: [] }, before);
  settle(controller, before);
  forgetRates(site);
}

/**
 * It starts at its minimum, where the standard eight-phase ring has it.
 * @type {(site: Site, controller: Controller, id: string) => void}
 */
export function addPhase(site, controller, id) {
  const number = Number(id);
  const barrier = number > 8 ? Math.min(9, Math.max(...controller.phases.map((other) => other.barrier ?? 1)) + 1) : 1 + (Math.floor((number - 1) / 2) % 2);
  const phase = { id, ring: number > 4 && number <= 8 ? 2 : 1, barrier, split_s: 0 };
  phase.split_s = impliedMinimum(controller, phase);
  const later = controller.phases.findIndex((other) => (other.ring ?? 1) === phase.ring && (other.barrier ?? 1) === barrier && Number(other.id) > number);
  rephase(site, controller, () => controller.phases.splice(later < 0 ? controller.phases.length : later, 0, phase));
}

/**
 * Answers with what the user should know.
 * @type {(site: Site, controller: Controller, id: string) => string[]}
 */
export function removePhase(site, controller, id) {
  if (controller.phases.length < 2) throw new Unfit("A signal needs a phase. Add another before removing this one.");
  rephase(site, controller, () => (controller.phases = controller.phases.filter((phase) => phase.id !== id)));
  const stranded = controlledMovements(site).filter(({ turns }) => {
    const isServed = () => turns.some((turn) => turn.free || greenPhases(turn).length);
    const wasServed = isServed();
    for (const turn of turns) {
      for (const field of /** @type {const} */ (["protected", "permitted", "stop_first", "yellow"])) turn[field] &&= turn[field].filter((other) => other !== id);
    }
    return wasServed && !isServed();
  });
  return stranded.map(({ label }) => `${label} now has no green. Give it a phase.`);
}
