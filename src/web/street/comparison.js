// A plan beside the plan in force, and the curve of loss against cycle.

import { fixed, levelBadge, listing, make, signed } from "../dom.js";
import { inUserWords } from "./explain.js";
import { junctionLink } from "./listing.js";
import { safetyVerdict } from "./safety.js";
import { shape, ticks } from "./svg.js";

/**
 * @import { Street } from "./document.js"
 * @import { Evaluation, JunctionResult } from "./figures.js"
 * @import { CyclePoint, Plan } from "./project.js"
 */

/** @type {(name: string, old: number, now: number, decimals: number) => (Node | string)[]} */
function line(name, old, now, decimals) {
  const change = old > 0 ? `${signed(100 * (now / old - 1), 0)} %` : signed(now, decimals);
  return [name, fixed(old, decimals), fixed(now, decimals), make("span", { className: change.startsWith("+") ? "worse" : change.startsWith("−") ? "better" : "" }, change)];
}

/** @type {(plan: Plan, before: Evaluation, after: Evaluation) => Node} */
function totals({ found, isStale }, before, after) {
  const simulated = isStale ? undefined : found?.simulated;
  const { mean = 0, low = 0, high = 0 } = simulated?.gain_s ?? {};
  /** @type {(middle: number, from: number, to: number) => string} */
  const amount = (middle, from, to) => `${fixed(middle, 1)} s a vehicle (95 % interval ${fixed(from, 1)} to ${fixed(to, 1)} s, on ${simulated?.seeds} fresh runs)`;
  const gain = amount(mean, low, high);
  const isKept = found?.kept_plan_in_force && !isStale;
  const verdict = isKept ? `No plan was clearly better, so the timings in force stay.${simulated ? ` The best would save ${gain}.` : ""}`
    : simulated ? `In simulation this plan ${mean < 0 ? `keeps its bounds and minimums, but costs ${amount(-mean, -high, -low)}` : `saves ${gain}`}.` : `${found ? "The street or this plan was edited after the search. " : ""}These figures are the profile model's, with no simulated gain.`;
  return make("div", { className: "card" }, make("p", { className: "verdict" }, verdict), listing(["Whole street", "Before", "After", "Change"], [
    ...(simulated && !isKept ? [line("Simulated loss (s a vehicle)", simulated.before_loss_s.mean, simulated.after_loss_s.mean, 1)] : []),
    line("Delay at a signal (s)", before.control_delay_s, after.control_delay_s, 1),
    line("Total delay (veh-h/h)", before.delay_veh_h_per_h, after.delay_veh_h_per_h, 1),
    line("Stops and slowings an hour", before.stops_per_h, after.stops_per_h, 0),
    line("Lane groups over capacity", before.overloaded_lane_groups, after.overloaded_lane_groups, 0),
  ]));
}

/** @type {(curve: CyclePoint[], planned_s: number | undefined, retime: (cycle_s: number) => void) => Node | string} */
function cycleCurve(curve, planned_s, retime) {
  const [WIDTH, HEIGHT, LEFT, BOTTOM] = [460, 170, 44, 44];
  const isSimulated = curve.every(({ loss_s }) => loss_s !== undefined);
  const points = curve.map(({ cycle_s, loss_s = 0, performance_index, half_cycles }) => {
    const value = isSimulated ? loss_s : performance_index;
    return { cycle_s, value, label: `${fixed(cycle_s, 0)} s${half_cycles ? `, ${half_cycles} at half` : ""}: ${fixed(value, 1)}` };
  }).sort((a, b) => a.cycle_s - b.cycle_s);
  const [first_s = 0, last_s = 0] = [points[0]?.cycle_s, points.at(-1)?.cycle_s];
  if (last_s === first_s) return "";
  const top = 1.1 * Math.max(...points.map(({ value }) => value)) || 1;
  const x = (/** @type {number} */ cycle_s) => LEFT + 10 + ((cycle_s - first_s) / (last_s - first_s)) * (WIDTH - LEFT - 26);
  const y = (/** @type {number} */ value) => (HEIGHT - BOTTOM) * (1 - value / top) + 4;
  const measure = isSimulated ? "Simulated loss (s a vehicle)" : "Delay and stops (veh-h/h)";
  const best = points.reduce((least, point) => (point.value < least.value ? point : least));
  const choice = make("select", { name: "cycle" }, ...points.map(({ cycle_s, label }) => make("option", { value: `${cycle_s}`, selected: cycle_s === best.cycle_s }, label)));
  const dots = points.map(({ cycle_s, value, label }) => shape("circle", { cx: x(cycle_s), cy: y(value), r: 4.5 }, shape("title", {}, label)));
  const mark = () => dots.forEach((dot, place) => dot.classList.toggle("chosen", place === choice.selectedIndex));
  dots.forEach((dot, place) => dot.addEventListener("click", () => {
    choice.selectedIndex = place;
    mark();
  }));
  choice.onchange = mark;
  mark();
  const picture = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: "chart", role: "img", "aria-label": `${measure} at each cycle` },
    ...ticks(0, top, 4).flatMap((value) => [
      shape("line", { class: "grid", x1: LEFT, x2: WIDTH, y1: y(value), y2: y(value) }), shape("text", { x: LEFT - 5, y: y(value) + 4, "text-anchor": "end" }, `${value}`)]),
    ...ticks(first_s, last_s, 8).map((cycle_s) => shape("text", { x: x(cycle_s), y: HEIGHT - 24, "text-anchor": "middle" }, `${cycle_s}`)),
    shape("text", { x: (WIDTH + LEFT) / 2, y: HEIGHT - 5, "text-anchor": "middle" }, `Cycle (s)${planned_s ? `. This plan runs ${fixed(planned_s, 0)} s` : ""}`),
    shape("polyline", { class: "curve", points: points.map(({ cycle_s, value }) => `${x(cycle_s)},${y(value)}`).join(" ") }), ...dots);
  return make("div", { className: "card" }, make("b", {}, `${measure}, before fine tuning`), picture,
    make("div", { className: "toolbar" }, make("label", {}, "Another cycle ", choice), make("button", { name: "again", onclick: () => retime(Number(choice.value)) }, "Retime at this cycle")));
}

/**
 * @param {{street: Street, plan: Plan, before: Evaluation, after: Evaluation}} plans
 * @param {(cycle_s: number) => void} retime
 * @param {(junctionId: string) => void} visit
 */
export function comparison({ street, plan, before, after }, retime, visit) {
  /** @type {(evaluation: Evaluation, junction: JunctionResult) => (Node | string)[]} */
  const cells = ({ controllers }, { controller, volume_to_capacity, control_delay_s, level_of_service }) => {
    const sheet = controllers.find(({ id }) => id === controller);
    const timing = sheet && sheet.control !== "actuated" ? [fixed(sheet.cycle_s, 0), fixed(sheet.offset_s, 0)] : ["free", "–"];
    return [...timing, fixed(volume_to_capacity, 2), fixed(control_delay_s, 1), levelBadge(level_of_service)];
  };
  const olds = new Map(before.junctions.map((junction) => [junction.id, junction]));
  const rows = after.junctions.filter(({ controller }) => controller !== undefined).map((now) => {
    const old = olds.get(now.id) ?? now;
    return [junctionLink(street, now.id, visit), ...cells(before, old), ...cells(after, now), signed(now.control_delay_s - old.control_delay_s, 1)];
  });
  const columns = ["Cycle (s)", "Offset (s)", "v/c", "Delay (s)", "LOS"];
  const table = listing(["Signal", ...columns, ...columns, "Change in delay (s)"], rows);
  table.classList.add("compared");
  table.tHead?.prepend(make("tr", {}, make("td", {}), ...["Before", "After"].map((text) => make("th", { scope: "colgroup", colSpan: columns.length }, text)), make("td", {})));
  const choices = plan.isStale ? [] : (plan.found?.warnings.filter(({ code }) => ["plan_mended", "control_kept", "fractional_times", "long_cycle"].includes(code)) ?? []);
  return [
    make("div", { className: "card" }, ...safetyVerdict(street, after, visit), ...choices.map((warning) => make("p", { className: "safety" }, inUserWords(street, warning)))),
    make("div", { className: "halves" }, totals(plan, before, after), cycleCurve(plan.found?.cycle_curve ?? [], plan.isStale ? undefined : plan.found?.groups[0]?.cycle_s, retime)),
    make("div", { className: "card scroll" }, table),
  ];
}
