// The table in which offsets are typed and locked.

import { find, fixed, make, markField, row } from "./dom.js";

/**
 * @import { Route, Signal } from "./api.js"
 * @import { Plan } from "./plan.js"
 */

const body = find("#signals tbody", HTMLElement);
const MOST_PRINTED = 40;
/** @type {{signal: Signal, before: string, onRoute: boolean, offset: HTMLInputElement, lock: HTMLInputElement}[]} */
let entries = [];

/** @param {Signal} signal */
function label({ id, name }) {
  return name ? `${name} (${id})` : id;
}

/**
 * Lists the route's signals first, top to bottom as the diagram has them.
 * @param {Plan} plan
 * @param {Route | undefined} route
 */
export function listSignals(plan, route) {
  const signalOf = new Map(plan.network.links.map((link) => [link.id, link.signal]));
  const order = (route?.links ?? []).map((id) => signalOf.get(id));
  entries = plan.network.signals.map((signal, place) => {
    const { id } = signal;
    const offset = make("input", { type: "number", step: "any", ariaLabel: `Offset of ${label(signal)}` });
    let isEditing = false;
    offset.oninput = () => {
      if (!Number.isFinite(offset.valueAsNumber)) return;
      markField(offset);
      if (!isEditing) plan.checkpoint();
      isEditing = true;
      plan.move([{ id, offset_s: offset.valueAsNumber }]);
    };
    offset.onchange = () => {
      isEditing = false;
      if (Number.isFinite(offset.valueAsNumber)) offset.valueAsNumber = plan.setting(id).offset_s;
      else markField(offset, `Type seconds. It is still ${plan.setting(id).offset_s}.`);
    };
    const lock = make("input", { type: "checkbox", ariaLabel: `Lock ${label(signal)}`, onchange: () => plan.lock(id, lock.checked) });
    return { signal, before: fixed(plan.before.signals[place]?.offset_s ?? 0, 1), onRoute: order.includes(id), offset, lock };
  });
  entries.sort((a, b) => order.indexOf(b.signal.id) - order.indexOf(a.signal.id));
  body.replaceChildren(...entries.map(({ signal, before, onRoute, offset, lock }) =>
    Object.assign(row(label(signal), before, offset, lock), { className: onRoute ? "" : "off-route" })));
  showSettings(plan);
}

/** @param {Plan} plan */
export function showSettings(plan) {
  const cycle = plan.network.cycle_s;
  for (const { signal, offset, lock } of entries) {
    const setting = plan.setting(signal.id);
    // What is being typed stays, as long as it means this offset.
    const apart = Math.abs(offset.valueAsNumber - setting.offset_s) % cycle;
    const isTyped = offset === document.activeElement && Math.min(apart, cycle - apart) < 1e-6;
    if (!isTyped && offset.valueAsNumber !== setting.offset_s) offset.valueAsNumber = setting.offset_s;
    if (offset.ariaInvalid) markField(offset);
    if (offset.readOnly !== setting.fixed) lock.checked = offset.readOnly = setting.fixed;
  }
  const printed = entries.filter(({ onRoute }) => onRoute || entries.length <= MOST_PRINTED).slice(0, MOST_PRINTED);
  const rest = entries.length - printed.length;
  find("#report-offsets", HTMLElement).replaceChildren(
    ...printed.map(({ signal, before }) => make("li", {}, make("span", {}, label(signal)), `${before} → ${fixed(plan.setting(signal.id).offset_s, 1)} s`)),
    rest > 0 ? make("li", {}, `and ${rest} more in the retimed file`) : "",
  );
}
