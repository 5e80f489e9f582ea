// The controller's own settings: control type, cycle, offset, its reference and the locks.

import { make } from "../dom.js";
import { LOCKS } from "./document.js";
import { Unfit, plain, readNumber } from "./grid-text.js";
import { readPhases } from "./junction-movements.js";
import { forgetRates } from "./junction-site.js";
import { setCycle, settle, shortestCycle } from "./ring-moves.js";
import { rulesOf, violation } from "./ring-safety.js";
import { referencesOf, timesOf, wrap } from "./ring-times.js";

/**
 * @import { Controller } from "./document.js"
 * @import { Site } from "./junction-site.js"
 * @typedef {{label: string, choices?: Record<string, string>, needsCycle?: boolean, read: (controller: Controller) => string,
 *   write: (controller: Controller, text: string, site: Site) => void}} Setting
 */

/** @type {(site: Site, controller: Controller, change: (held: string[]) => void) => void} */
function safely(site, controller, change) {
  const [before, rules] = [structuredClone(controller), rulesOf(site)];
  change(rules.held);
  const reason = violation(before, controller, rules);
  if (reason) throw new Unfit(reason);
  settle(controller, before);
}

/** @type {Setting[]} */
const SETTINGS = [
  {
    label: "Control", choices: { fixed_time: "Fixed time", coordinated: "Coordinated", actuated: "Actuated" },
    read: ({ control = "fixed_time" }) => control,
    write: (controller, text) => void (controller.control = text),
  },
  {
    label: "Cycle (s)",
    read: (controller) => plain(timesOf(controller).cycle),
    write(controller, text, site) {
      const [cycle, least] = [readNumber(text, 10, 600), shortestCycle({ controller, held: rulesOf(site).held })];
      if (cycle < least) throw new Unfit(`The phases' minimum splits need ${plain(least)} s. Enter at least that, or lower a minimum.`);
      safely(site, controller, (held) => setCycle({ controller, held }, cycle));
      forgetRates(site);
    },
  },
  {
    label: "Offset (s)", needsCycle: true,
    read: (controller) => plain(wrap(controller.offset_s ?? 0, timesOf(controller).cycle)),
    write: (controller, text, site) => safely(site, controller, () => (controller.offset_s = wrap(readNumber(text, -600, 600), timesOf(controller).cycle))),
  },
  {
    label: "Refers to", needsCycle: true, choices: { first_green: "First green", last_green: "Last green", first_yellow: "First yellow", end: "End of red" },
    read: ({ reference_point = "first_green" }) => reference_point,
    write: (controller, text) => void (controller.reference_point = text),
  },
  {
    label: "of phases", needsCycle: true,
    read: (controller) => referencesOf(controller).join(", "),
    write(controller, text) {
      const ids = readPhases(controller, text);
      const barriers = new Set(controller.phases.filter(({ id }) => ids.includes(id)).map(({ barrier = 1 }) => barrier));
      if (barriers.size !== 1 || ids.length > 8) throw new Unfit("Name phases of one barrier, such as the main street's.");
      controller.reference_phases = ids;
    },
  },
];

/** @param {(label: string, change: (site: Site) => void, place?: string) => void} apply */
export function createSettings(apply) {
  /** @type {Controller | undefined} */
  let shown;
  const fields = SETTINGS.map((setting) => {
    const options = Object.entries(setting.choices ?? {}).map(([value, label]) => make("option", { value }, label));
    const control = setting.choices ? make("select", {}, ...options) : make("input", { autocomplete: "off" });
    const name = setting.label === "of phases" ? "Reference phases" : setting.label;
    control.ariaLabel = name;
    control.onchange = () => {
      const text = control.value.trim();
      if (shown) control.value = setting.read(shown);
      apply(`Set “${name}”`, (site) => site.controller && setting.write(site.controller, text, site), name);
    };
    return { setting, control, label: make("label", {}, `${setting.label} `, control) };
  });
  const locks = LOCKS.map((lock) => {
    const box = make("input", { type: "checkbox", ariaLabel: `Lock the ${lock}` });
    box.onchange = () => {
      const added = box.checked ? [lock] : [];
      apply(`${box.checked ? "Lock" : "Unlock"} the ${lock}`, ({ controller }) => {
        if (controller) controller.locks = [...(controller.locks ?? []).filter((other) => other !== lock), ...added];
      });
    };
    return { lock, box, label: make("label", {}, box, lock) };
  });
  return {
    element: make("div", { className: "toolbar jn-settings" }, ...fields.map(({ label }) => label), make("span", { className: "jn-locks" }, "Lock", ...locks.map(({ label }) => label))),
    /** @param {Controller} controller */
    show(controller) {
      for (const { setting, control, label } of fields) {
        const isHalfTyped = control === document.activeElement && shown?.id === controller.id && control.value !== setting.read(shown);
        if (!isHalfTyped && control.value !== setting.read(controller)) control.value = setting.read(controller);
        label.hidden = Boolean(setting.needsCycle) && controller.control === "actuated";
      }
      for (const { lock, box } of locks) box.checked = Boolean(controller.locks?.includes(lock));
      shown = controller;
    },
  };
}
