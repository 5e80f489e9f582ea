// What the safety checks say of a whole street, and whether an edited plan still passes them.

import { Refusal } from "../api.js";
import { latest, make } from "../dom.js";
import { junctionsOf } from "./document.js";
import { explain } from "./explain.js";
import { checkedDocument } from "./exports.js";
import { junctionLink } from "./listing.js";

/**
 * @import { Street } from "./document.js"
 * @import { Evaluation } from "./figures.js"
 * @import { Period } from "./project.js"
 */

/**
 * The verdict, and each fault with a link to its signal.
 * @type {(street: Street, evaluation: Evaluation, visit: (junctionId: string) => void) => Node[]}
 */
export function safetyVerdict(street, { safety, controllers }, visit) {
  const faults = controllers.flatMap(({ id, findings }) => findings.filter(({ fault }) => fault).map(({ message }) => {
    const controller = street.controllers?.find((known) => known.id === id);
    return make("li", {}, junctionLink(street, (controller && junctionsOf(controller)[0]) ?? id, visit), `: ${message}`);
  }));
  return [make("p", { className: `safety${faults.length ? " worse" : ""}` }, safety.verdict), ...(faults.length ? [make("ul", { className: "remarks faults" }, ...faults)] : [])];
}

/** @param {Evaluation} evaluation */
export function safetyScope({ safety }) {
  return Object.entries({ Checked: safety.checked, "Not checked": safety.not_checked })
    .flatMap(([heading, lines]) => [make("h3", {}, heading), make("ul", { className: "remarks" }, ...lines.map((line) => make("li", {}, line)))]);
}

/**
 * An edit to the street can make a plan unsafe that was not, so the service checks each edited plan at once.
 * @type {(box: HTMLElement) => (period: Period | undefined) => void}
 */
export function watchPlan(box) {
  /** @type {Period | undefined} */
  let watched;
  const check = latest(async () => {
    const period = watched;
    const plan = period?.plans[period.plan];
    const refusal = period && plan && (plan.isStale || !plan.found) ? await checkedDocument(period).then(() => undefined, (error) => error) : undefined;
    if (period !== watched) return;
    box.hidden = true;
    if (!(refusal instanceof Refusal)) return;
    explain(box, period?.street, refusal);
    box.append(make("p", {}, "This plan cannot be exported until that is mended or undone."));
  });
  return (period) => {
    if (period === watched) return;
    watched = period;
    check();
  };
}
