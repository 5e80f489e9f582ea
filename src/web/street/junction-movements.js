// The table of lanes, volumes and phasing: what each cell shows, and what an entry in it changes.

import { USUAL_SPEED_KMH, directionsOf, roadLength } from "./document.js";
import { Unfit, blaming, plain, readNumber, readYes } from "./grid-text.js";
import { baysOf, groupsOn, isSharing, lanesLocked, layOut } from "./junction-lanes.js";
import { forgetRates, siteOf } from "./junction-site.js";
import { roadName } from "./names.js";

/**
 * @import { Controller, Road } from "./document.js"
 * @import { Cell, Entry, Sheet } from "./grid.js"
 * @import { Movement, Site } from "./junction-site.js"
 * @import { Units } from "./units.js"
 */

/**
 * `write` may answer with something that the user should know.
 * @template T
 * @typedef {{key: string, label: string, read: (subject: T) => Partial<Cell>, write: (subject: T, text: string) => string | void}} Field
 */

/**
 * Phase numbers, such as "2, 6".
 * @type {(controller: Controller, text: string) => string[]}
 */
export function readPhases({ phases }, text) {
  const known = phases.map(({ id }) => id);
  const ids = known.includes(text) ? [text] : [...new Set(text.split(/[\s,;+&]+/).filter(Boolean))];
  const unknown = ids.find((id) => !known.includes(id));
  if (unknown) throw new Unfit(`There is no phase ${unknown}. Use ${known.toSorted().join(", ")}, or add the phase first.`);
  return ids;
}

/** @type {(site: Site, units: Units) => Field<Road>[]} */
function roadFields({ street, id, controller }, { length, metres, speed, kmh }) {
  const measured = (/** @type {Road} */ road) => (road.travel_time ? `${roadName(street, road)} has a travel time of its own, which distance and speed do not change.` : undefined);
  return [
    {
      key: "name", label: "Street name",
      read: (road) => ({ kind: "text", text: road.name ?? "" }),
      write(road, text) {
        if (text.length > 90) throw new Unfit("That name is too long. Keep it to 90 characters.");
        const old = road.name;
        if (text) road.name = text;
        else delete road.name;
        // An imported signal is named after its streets, and its lane groups after their road.
        for (const group of road.lane_groups ?? []) if (old && group.name?.startsWith(old)) group.name = (text + group.name.slice(old.length)).trim();
        const isGone = !street.roads.some((other) => other.to === id && other.name === old);
        if (controller?.name && text && isGone) controller.name = controller.name.split(" & ").map((part) => (part === old ? text : part)).join(" & ").slice(0, 200);
      },
    },
    {
      key: "distance", label: `Distance (${length})`,
      read: (road) => ({ text: plain(roadLength(street, road) / metres, 0) }),
      write(road, text) {
        road.length_m = readNumber(text, 1, 100_000) * metres;
        return measured(road);
      },
    },
    {
      key: "speed", label: `Speed (${speed})`,
      read: (road) => ({ text: plain((road.speed_kmh ?? USUAL_SPEED_KMH) / kmh, 0) }),
      write(road, text) {
        road.speed_kmh = readNumber(text, 1, 200) * kmh;
        return measured(road);
      },
    },
    {
      key: "width", label: `Street width (${length})`,
      read: (road) => ({ text: plain(road.width_m && road.width_m / metres), hint: "from lanes" }),
      write(road, text) {
        if (text) road.width_m = readNumber(text, Math.ceil(1 / metres), Math.floor(300 / metres)) * metres;
        else delete road.width_m;
      },
    },
  ];
}

/** @type {(site: Site, units: Units, wishes: import("./junction-lanes.js").Wishes) => Field<Movement>[]} */
function movementFields(site, { length, metres }, wishes) {
  const { street, controller } = site;
  const routed = street.routes?.length ? "Traffic here comes from routes and their vehicles. Change it in the route file." : undefined;
  const programmed = controller?.program ? "A program keeps its signal states. Change them in the file that it came from." : undefined;
  const wired = new Map(site.approaches.map(({ road }) => [road, lanesLocked(site, road)]));
  const laneless = (/** @type {Movement} */ { ownLanes }) => (ownLanes.length ? undefined : "It has no lane of its own. Give it one first.");
  /** @type {(movement: Movement, wish: {count?: number, shares?: boolean}) => void} */
  const wish = ({ key }, wanted) => void wishes.set(key, { ...wishes.get(key), ...wanted });
  /** @type {(field: "protected" | "permitted", label: string) => Field<Movement>} */
  const phases = (field, label) => ({
    key: field, label,
    read: ({ turns, turn }) => ({ kind: "text", text: [...new Set(turns.flatMap((each) => each[field] ?? []))].join(", "), hint: turn.free ? "free" : "", locked: programmed }),
    write({ turns }, text) {
      const ids = controller ? readPhases(controller, text) : [];
      for (const turn of turns) {
        turn[field] = ids;
        // A free turn's empty right of way would let it ignore oncoming traffic.
        if (ids.length && turn.free && !turn.yields_to?.length) delete turn.yields_to;
        if (ids.length) delete turn.free;
      }
    },
  });
  /** @type {(Field<Movement> | false)[]} */
  const fields = [
    {
      key: "lanes", label: "Lanes",
      read: ({ road, ownLanes, lanes }) => ({ text: String((wired.get(road) ? lanes : ownLanes).length), locked: wired.get(road) }),
      write: (movement, text) => wish(movement, { count: readNumber(text || "0", 0, 8, true) }),
    },
    {
      key: "shares", label: "Shares next lane",
      read: (movement) => ({ kind: "yes", text: isSharing(movement) ? "yes" : "no", locked: wired.get(movement.road) }),
      write(movement, text) {
        const shares = readYes(text);
        if (!shares && !(wishes.get(movement.key)?.count ?? movement.ownLanes.length)) throw new Unfit("It has no lane of its own, so it must share one. Give it a lane first.");
        wish(movement, { shares });
      },
    },
    site.movements.some(({ turn }) => turn.shared_lanes?.length) && {
      key: "in_shared", label: "Traffic in that lane (%)",
      read: ({ turn }) => (turn.shared_lanes?.length ? { text: plain(100 * (turn.in_shared_lanes ?? 0)) } : { text: "", locked: "This is for a movement with both its own lane and a shared one." }),
      write({ road, turn }, text) {
        turn.in_shared_lanes = readNumber(text || "0", 0, 100) / 100;
        for (const group of road.lane_groups ?? []) delete group.flow_vph;
        for (const group of groupsOn(road, turn.shared_lanes ?? [])) delete group.saturation_flow_vph;
      },
    },
    {
      key: "bay", label: `Bay length (${length})`,
      read: (movement) => ({ text: baysOf(movement).slice(0, 1).map((bay) => plain(bay.length_m / metres, 0)).join(), locked: wired.get(movement.road) }),
      write(movement, text) {
        const [{ road, ownLanes }, old, length_m] = [movement, baysOf(movement), readNumber(text || "0", 0, 10_000) * metres];
        if (length_m && !ownLanes.length) throw new Unfit(laneless(movement));
        const lanes = length_m < 0.1 ? [] : old.length ? old.map(({ lane }) => lane) : ownLanes;
        road.bays = [...(road.bays ?? []).filter((bay) => !old.includes(bay)), ...lanes.map((lane) => ({ lane, length_m }))];
      },
    },
    {
      key: "volume", label: "Volume (veh/h)",
      read: ({ turns }) => (routed ? { text: "", hint: "routes", locked: routed } : { text: plain(turns.reduce((sum, turn) => sum + (turn.flow_vph ?? 0), 0), 0) }),
      write({ road, turns, lanes, turn }, text) {
        const flow = readNumber(text || "0", 0, 20_000);
        for (const each of turns) each.flow_vph = flow / turns.length;
        for (const group of road.lane_groups ?? []) delete group.flow_vph;
        // The saturation flow of shared lanes depends on the mix of turns in them.
        for (const group of groupsOn(road, [...lanes, ...(turn.shared_lanes ?? [])])) {
          const users = road.turns?.filter((other) => !other.lanes || [...other.lanes, ...(other.shared_lanes ?? [])].some((lane) => group.lanes.includes(lane)));
          if (group.id && (users?.length ?? 0) > turns.length) delete group.saturation_flow_vph;
        }
      },
    },
    !routed && {
      key: "heavy", label: "Heavy vehicles (%)",
      read: ({ road, turn }) => ({ text: plain(100 * (turn.conditions?.heavy_share ?? road.conditions?.heavy_share ?? 0.02)) }),
      write({ road, turns, ownLanes }, text) {
        const heavy_share = readNumber(text || "0", 0, 100) / 100;
        for (const turn of turns) turn.conditions = { ...turn.conditions, heavy_share };
        for (const group of groupsOn(road, ownLanes)) delete group.saturation_flow_vph;
      },
    },
    Boolean(controller) && phases("protected", "Protected phases"),
    Boolean(controller) && phases("permitted", "Permitted phases"),
    Boolean(controller) && {
      key: "on_red", label: street.left_hand_traffic ? "Left on red" : "Right on red",
      read: ({ turn, direction }) => (direction === directionsOf(street)[3] || turn.on_red ? { kind: "yes", text: turn.on_red ? "yes" : "no", locked: programmed } : { kind: "figure", text: "" }),
      write: ({ turns }, text) => turns.forEach((turn) => (turn.on_red = readYes(text))),
    },
    Boolean(controller) && {
      key: "saturation", label: "Saturation flow (veh/h)",
      read: (movement) => ({ text: plain(groupsOn(movement.road, movement.ownLanes)[0]?.saturation_flow_vph, 0), locked: wired.get(movement.road) ?? laneless(movement) }),
      write({ road, ownLanes }, text) {
        const group = groupsOn(road, ownLanes)[0] ?? { lanes: ownLanes };
        if (text) group.saturation_flow_vph = readNumber(text, 100, 20_000);
        else delete group.saturation_flow_vph;
        if (ownLanes.length && !road.lane_groups?.includes(group)) road.lane_groups = [...(road.lane_groups ?? []), group];
      },
    },
  ];
  return fields.filter((field) => field !== false);
}

/** @type {(site: Site, units: Units) => Sheet} */
export function movementSheet(site, units) {
  const approaches = site.approaches.filter(({ movements }) => movements.length);
  const columns = approaches.flatMap(({ road, movements }) => movements.map(({ label }, at) => ({ label, title: roadName(site.street, road), starts: !at })));
  const roadRows = roadFields(site, units).map(({ key, label, read }) => ({
    key, label,
    cells: approaches.map((approach) => ({ column: approach.key, name: approach.label, span: approach.movements.length, text: "", ...read(approach.road) })),
  }));
  const movementRows = movementFields(site, units, new Map()).map(({ key, label, read }) => ({
    key, label,
    cells: site.movements.map((movement) => ({ column: movement.key, name: movement.label, text: "", ...read(movement) })),
  }));
  return { corner: "Movements", columns, rows: [...roadRows, ...movementRows] };
}

/**
 * Changes the site's street in place, and answers with what the user should know.
 * @type {(site: Site, units: Units, entries: Entry[]) => string[]}
 */
export function enterMovements(site, units, entries) {
  /** @type {import("./junction-lanes.js").Wishes} */
  const wishes = new Map();
  /** @type {Set<string>} */
  const notes = new Set();
  /** @type {<T>(fields: Field<T>[], find: (column: string) => T | undefined, chosen: typeof entries) => void} */
  const write = (fields, find, chosen) => {
    for (const entry of chosen) {
      const [field, subject] = [fields.find(({ key }) => key === entry.row), find(entry.column)];
      const note = field && subject && blaming(entry, () => field.write(subject, entry.text));
      if (note) notes.add(note);
    }
  };
  write(roadFields(site, units), (column) => site.approaches.find(({ key }) => key === column)?.road, entries);
  // Lanes come first and all at once, because the other rows refer to their new numbers.
  const laneEntries = entries.filter(({ row }) => row === "lanes" || row === "shares");
  write(movementFields(site, units, wishes), (column) => site.movements.find(({ key }) => key === column), laneEntries);
  for (const approach of site.approaches) {
    const entry = laneEntries.find(({ column }) => approach.movements.some(({ key }) => key === column));
    if (entry) blaming(entry, () => layOut(approach, wishes));
  }
  const laid = siteOf(site.street, site.id);
  write(movementFields(laid, units, wishes), (column) => laid.movements.find(({ key }) => key === column), entries.filter((entry) => !laneEntries.includes(entry)));
  if (entries.some(({ row }) => row !== "name" && row !== "width")) forgetRates(laid);
  return [...notes];
}
