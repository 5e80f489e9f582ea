// The service's figures for one junction, set under the movements that they belong to.

import { fixed, levelBadge, make } from "../dom.js";

/**
 * @import { GroupFigures, JunctionResult } from "./figures.js"
 * @import { Movement, Site } from "./junction-site.js"
 */

/**
 * Each lane group goes under the movement that has most of its lanes.
 * @type {(site: Site, figures: JunctionResult | undefined) => {leads: Map<Movement, GroupFigures[]>, joins: Map<Movement, Movement>}}
 */
function placeGroups(site, figures) {
  const [leads, joins] = [new Map(), new Map()];
  for (const { key, road, movements } of site.approaches) {
    for (const group of figures?.approaches.find(({ id }) => id === key)?.lane_groups ?? []) {
      const lanes = road.lane_groups?.find(({ id }) => id === group.id)?.lanes ?? group.id.slice(key.length + 1).split("+").map(Number);
      const within = (/** @type {number[]} */ used) => used.filter((lane) => lanes.includes(lane)).length;
      const users = movements.filter((movement) => within(movement.lanes));
      const [lead] = users.toSorted((a, b) => Number(leads.has(a)) - Number(leads.has(b)) || within(b.ownLanes) - within(a.ownLanes));
      if (!lead) continue;
      leads.set(lead, [...(leads.get(lead) ?? []), group]);
      for (const user of users) joins.set(user, lead);
    }
  }
  return { leads, joins };
}

/**
 * Adds the rows of figures to the table of movements, and the estimates to its blank saturation flows.
 * @type {(sheet: import("./grid.js").Sheet, site: Site, figures: JunctionResult | undefined,
 *   units: import("./units.js").Units) => import("./grid.js").Sheet}
 */
export function withFigures(sheet, site, figures, { length, metres }) {
  if (!site.controller) return sheet;
  const { leads, joins } = placeGroups(site, figures);
  /** @type {(movement: Movement, text: (group: GroupFigures) => string) => string} */
  const texts = (movement, text) => leads.get(movement)?.map(text).join(" / ") ?? "";
  /** @type {(label: string, text: (group: GroupFigures) => string, style?: (group: GroupFigures) => string) => import("./grid.js").Row} */
  const row = (label, text, style = () => "") => ({
    key: label, label, className: "jn-figures",
    cells: site.movements.map((movement) => ({
      column: movement.key, name: movement.label, kind: "figure", text: texts(movement, text),
      className: leads.get(movement)?.map(style).join(" ") ?? "",
    })),
  });
  const isOver = (/** @type {GroupFigures} */ group) => group.volume_to_capacity > 1;
  const spills = (/** @type {GroupFigures} */ group) => group.queue_95_m > (group.bay_m ?? Infinity);
  const flows = row("Lane group flow (veh/h)", (group) => fixed(group.flow_vph, 0));
  for (const [at, cell] of flows.cells.entries()) {
    const lead = joins.get(/** @type {Movement} */ (site.movements[at]));
    if (!cell.text && lead) Object.assign(cell, { text: `in ${lead.label}`, className: "jn-faint" });
  }
  const approachCells = site.approaches.filter(({ movements }) => movements.length).map(({ key, label, movements }) => {
    const approach = figures?.approaches.find(({ id }) => id === key);
    return { column: key, name: label, span: movements.length, kind: /** @type {const} */ ("figure"), text: approach ? `${fixed(approach.control_delay_s, 1)} ${approach.level_of_service}` : "" };
  });
  const estimated = (/** @type {import("./grid.js").Row} */ line) => ({
    ...line,
    cells: line.cells.map((cell, at) => ({ ...cell, hint: leads.get(/** @type {Movement} */ (site.movements[at]))?.reduce((sum, group) => sum + group.saturation_flow_vph, 0).toFixed(0) })),
  });
  // The figures come first, so that a laptop's screen shows them under the diagram during a drag.
  const rows = [
    flows,
    row("Capacity (veh/h)", (group) => fixed(group.capacity_vph, 0)),
    row("v/c", (group) => `${isOver(group) ? "▲ " : ""}${fixed(group.volume_to_capacity, 2)}`, (group) => (isOver(group) ? "worse" : "")),
    row("Delay (s)", (group) => fixed(group.control_delay_s, 1)),
    row("Level of service", (group) => group.level_of_service, (group) => `level level-${group.level_of_service}`),
    row(`95% queue (${length})`, (group) => `${spills(group) ? "▲ " : ""}${fixed(group.queue_95_m / metres, 0)}`, (group) => (spills(group) ? "worse" : "")),
    { key: "approach", label: "Approach delay (s)", className: "jn-figures", cells: approachCells },
    ...sheet.rows.map((line) => (line.key === "saturation" ? estimated(line) : line)),
  ];
  return { ...sheet, rows };
}

/**
 * The whole junction in one line.
 * @param {JunctionResult} figures
 */
export function summaryOf({ level_of_service, control_delay_s, volume_to_capacity, flow_vph }) {
  return [
    "Level of service ", levelBadge(level_of_service),
    " · delay ", make("b", { className: "jn-delay" }, fixed(control_delay_s, 1)), " s · highest v/c ", make("b", {}, fixed(volume_to_capacity, 2)),
    ` · ${fixed(flow_vph, 0)} veh/h`,
  ];
}
