// The Retime page: what may change, the search, and its plan.

import { Refusal, follow } from "../api.js";
import { filledIn, fixed, labelled, listing, make, tick } from "../dom.js";
import { comparison } from "./comparison.js";
import { LOCKS } from "./document.js";
import { evaluated } from "./figures.js";
import { brief, redraw } from "./listing.js";
import { signalName } from "./names.js";
import { timingsOf, withPlan } from "./project.js";
import { store } from "./store.js";

/**
 * @import { Controller, Street } from "./document.js"
 * @import { Page, Shell } from "./panel.js"
 * @import { Retiming } from "./project.js"
 */

const CHANGES = { offsets: "Offsets", splits: "Splits", cycle: "Cycle", order: "Lead and lag" };
/** How long a search gets when it is stopped before it has any plan. */
const LAST_CHANCE_S = "2";

/**
 * The service gives a plan only when a search ends. So a quick one goes first, and stopping keeps its plan.
 * @param {Street} street
 * @param {Record<string, string>} query
 * @param {() => AbortSignal} nextPress Gives a signal for the next press of Stop.
 * @param {(fraction: number, loss_s?: number) => void} report
 * @returns {Promise<Retiming | undefined>} Nothing, if it was stopped twice.
 */
async function search(street, query, nextPress, report) {
  const signal = nextPress();
  const QUICK_SHARE = query.effort === "quick" ? 1 : 0.1;
  /** @type {(options: Record<string, string>, from: number, share: number, stop?: AbortSignal) => Promise<Retiming>} */
  const run = (options, from, share, stop) => follow("street/retime", street, { query: { ...query, ...options }, signal: stop },
    (/** @type {{fraction_done: number, loss_s?: number}} */ { fraction_done, loss_s }) => report(from + share * fraction_done, loss_s));
  let best;
  try {
    best = await run({ effort: "quick" }, 0, QUICK_SHARE, signal);
    return query.effort === "quick" ? best : await run({}, QUICK_SHARE, 1 - QUICK_SHARE, signal);
  } catch (error) {
    if (!signal.aborted) throw error;
    if (best) return best;
    const again = nextPress();
    return run({ effort: "quick", time_limit_s: LAST_CHANCE_S }, 0, 1, again).catch((fault) => (again.aborted ? undefined : Promise.reject(fault)));
  }
}

function settingsForm() {
  /** @type {(label: string, name: string, min: string, max: string) => Node} */
  const number = (label, name, min, max) => labelled(label, make("input", { type: "number", name, min, max, step: "any", placeholder: "automatic" }));
  const efforts = ["Quick", "Standard", "Thorough"].map((name) => make("option", { value: name.toLowerCase(), selected: name === "Standard" }, name));
  return make("form", { className: "card" },
    make("fieldset", {}, make("legend", {}, "What may change"), ...Object.entries(CHANGES).map(([value, label]) => tick(label, { name: "change", value, checked: true }))),
    number("Shortest cycle (s)", "min_cycle_s", "10", "600"), number("Longest cycle (s)", "max_cycle_s", "10", "600"), number("Shortest green (s)", "min_green_s", "1", "120"),
    labelled("Times in", make("select", { name: "resolution_s" }, make("option", { value: "1" }, "Seconds"), make("option", { value: "0.1" }, "Tenths"))),
    labelled("Effort", make("select", { name: "effort" }, ...efforts)), tick("Make every signal fixed-time", { name: "fixed_time", value: "true" }));
}

/** @type {(host: HTMLElement, shell: Shell) => Page} */
export function createRetime(host, { attempt, edit, go, say }) {
  const settings = settingsForm();
  const start = make("button", { className: "primary" }, "Find a plan");
  const stop = make("button", { type: "button", className: "primary", hidden: true }, "Stop");
  const bar = make("progress", { max: 1, hidden: true, ariaLabel: "Search" });
  const [locks, results] = [make("div", { className: "scroll locks" }), make("div", {})];
  settings.append(make("div", { className: "toolbar page-bar" }, start, stop, bar));
  host.append(make("div", { className: "workspace narrow" }, make("aside", {}, settings, make("div", { className: "card" }, locks)), results));

  /** @param {number} [cycle_s] A point of the cycle curve, to which the search is held. */
  const retime = (cycle_s) => start.hidden || attempt("Searching…", async () => {
    const { project, period } = store;
    if (!project || !period) return;
    const query = filledIn(settings);
    query.change = [...new Set([...new FormData(settings).getAll("change"), ...(cycle_s ? ["cycle"] : [])])].join();
    if (cycle_s) Object.assign(query, { min_cycle_s: `${cycle_s}`, max_cycle_s: `${cycle_s}` });
    if (!query.change) throw new Refusal("Nothing may change. Tick at least one of offsets, splits, cycle, and lead and lag.");
    let isStopped = false;
    const nextPress = () => {
      const stopper = new AbortController();
      stop.textContent = isStopped ? "Cancel" : "Stop";
      stop.onclick = () => {
        isStopped = true;
        say("Stopping…");
        stopper.abort();
      };
      return stopper.signal;
    };
    [start.hidden, stop.hidden, bar.hidden, bar.value] = [true, false, false, 0];
    stop.focus();
    try {
      const found = await search(period.street, query, nextPress, (fraction, loss_s) => {
        bar.value = fraction;
        say(`${isStopped ? "Stopping" : "Searching"}…${loss_s ? ` The best plan loses ${fixed(loss_s, 1)} s a vehicle.` : ""}`);
      });
      if (!found) return say("Cancelled. Nothing has changed.");
      const now = store.project?.periods[project.period];
      if (store.project?.name !== project.name || now?.name !== period.name) throw new Refusal("The period was closed or renamed during the search. Search again.");
      // A search at one cycle has only one point, and the user may want yet another.
      const cycle_curve = (cycle_s && period.plans[period.plan]?.found?.cycle_curve) || found.cycle_curve;
      const name = found.kept_plan_in_force ? "No clear gain" : `Retimed${found.groups[0] ? `, ${fixed(found.groups[0].cycle_s, 0)} s` : ""}`;
      const plan = { name, timings: timingsOf(period.street, found), found: { ...found, cycle_curve }, isStale: now.street !== period.street };
      store.setPeriod("retime", (old) => withPlan(old, plan), project.period);
      say(isStopped ? "Stopped. This is the plan of a shorter search." : "Done. The new plan is chosen under Plan.");
    } catch (error) {
      say("");
      throw error;
    } finally {
      const hadFocus = document.activeElement === stop;
      [start.hidden, stop.hidden, bar.hidden] = [false, true, true];
      if (hadFocus) start.focus();
    }
  });
  settings.onsubmit = (event) => {
    event.preventDefault();
    retime();
  };

  /** @type {(street: Street, controller: Controller) => Node[]} */
  function lockRow(street, controller) {
    const name = signalName(street, controller);
    return [make("span", { title: name }, brief(name)), ...LOCKS.map((lock) => {
      const box = make("input", { type: "checkbox", name: `${lock} ${controller.id}`, checked: controller.locks?.includes(lock), ariaLabel: `Lock the ${lock} of ${name}` });
      box.onchange = () => edit(`${box.checked ? "lock" : "unlock"} the ${lock} of ${name}`, (draft) => {
        const locked = draft.controllers?.find(({ id }) => id === controller.id);
        if (locked) locked.locks = LOCKS.filter((each) => (each === lock ? box.checked : locked.locks?.includes(each)));
      });
      return box;
    })];
  }

  return {
    async show({ period, street, evaluation }) {
      redraw(locks, listing(["Locked", "Offset", "Splits", "Order"], (street.controllers ?? []).map((each) => lockRow(street, each))));
      const plan = period.plans[period.plan];
      const before = plan && (await evaluated(period.street).catch(() => null));
      const waiting = make("p", { className: "card empty-card" }, plan ? "There are no figures to compare." : "Press Find a plan. Before and after will stand here. The plan in force is not changed.");
      redraw(results, ...(plan && before && evaluation ? comparison({ street, plan, before, after: evaluation }, retime, (junctionId) => go({ page: "Junction", junctionId })) : [waiting]));
    },
  };
}
