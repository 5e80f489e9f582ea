// The map of a street, coloured by its figures, on which a junction or a route is chosen.

import { make } from "../dom.js";
import { roadId } from "./document.js";
import { groundKey, sketchNote, survey } from "./map-geometry.js";
import { SCALES, grade, inWords, legend } from "./map-grades.js";
import { createLabels, createRoom, roadBoxes } from "./map-labels.js";
import { createMarkers, signalOptions } from "./map-markers.js";
import { paintApproaches, paintLeader, paintRoads, paintRoute } from "./map-roads.js";
import { aim, createCamera, createPane } from "./map-view.js";
import { legsOf, roadsBetween } from "./roads.js";

/**
 * @import { Road, Street } from "./document.js"
 * @import { Place, Way } from "./map-geometry.js"
 * @typedef {{street: Street, evaluation?: import("./figures.js").Evaluation | null, units?: string,
 *   junctionId?: string | null, route?: string[] | null}} Shown
 */

/** With more signals than this in view, streets are labelled, and junctions and approaches are not. */
const MOST_NAMED = 24;
const USAGE = "Click a signal, or Tab to one: arrows, then Enter.";

/**
 * @param {HTMLElement} host
 * @param {{onJunction?: (junctionId: string) => void, onRoute?: (junctionIds: string[]) => void}} handlers
 *   A route is every junction that it passes, with or without a signal.
 */
export function createMap(host, { onJunction, onRoute } = {}) {
  /** @type {Shown} */
  let shown = { street: { junctions: [], roads: [] } };
  let [ground, key] = [survey(shown.street), ""];
  /** @type {{way: Way, grade: import("./map-grades.js").Grade}[]} */
  let approaches = [];
  /** @type {Way[]} */
  let routeWays = [];
  /** While a route is being picked, its start once that is chosen. @type {{start?: Place} | null} */
  let picking = null;

  const camera = createCamera();
  const pane = createPane(camera, "Map of the street", paint);
  const labels = createLabels(pane.overlay);
  const markers = createMarkers(pane, choose);
  const colourBy = make("select", { onchange: dress }, ...Object.entries(SCALES).map(([value, { title }]) => make("option", { value }, title)));
  const finder = make("select", { className: "map-finder", ariaLabel: "Find a signal", onchange: find });
  const picker = make("button", { type: "button", ariaPressed: "false", onclick: togglePicking }, "Pick a route");
  const prompt = make("span", { className: "map-prompt", role: "status" }, USAGE);
  const keys = make("ul", { className: "map-legend", ariaLabel: "Legend" });
  const note = make("p", { className: "hint", hidden: true });
  const toolbar = make("div", { className: "toolbar" }, make("label", {}, "Colour by ", colourBy), finder, picker, prompt);
  const root = make("div", { className: "map" }, toolbar, pane.element, keys, note);
  root.onkeydown = (event) => event.key === "Escape" && picking ? pick(null, USAGE) : undefined;
  host.replaceChildren(root);

  const chosen = () => ground.places.get(shown.junctionId ?? "");
  const waysOf = (/** @type {Road[]} */ roads) => roads.flatMap((road) => ground.ways.get(roadId(road)) ?? []);

  /** @param {import("./map-view.js").Frame} frame */
  function paint(frame) {
    paintRoute(frame, routeWays);
    paintRoads(frame, ground);
    paintApproaches(frame, ground, approaches);
    const isNear = ground.signals.filter((place) => frame.sees(place, place, 0)).length <= MOST_NAMED;
    const [room, roads] = [createRoom(frame), isNear ? roadBoxes(frame, ground) : []];
    const first = [...new Set([markers.focused(), picking?.start, chosen()])].filter((place) => place !== undefined);
    // Only the first is named before the markers take their room: it must be readable in a crowd.
    const [lead] = first.filter((place) => place.isSignal && frame.sees(place, place, 0));
    if (lead) paintLeader(frame, lead, labels.junction(frame, room, roads, lead, 20, "map-chosen"));
    const full = markers.place(frame, room, first);
    if (isNear) {
      for (const approach of approaches.toReversed()) if (frame.sees(approach.way.to, approach.way.to, 40)) labels.approach(frame, room, approach.way, approach.grade, ground.side);
      for (const { place, width } of full) {
        if (place !== lead) paintLeader(frame, place, labels.junction(frame, room, roads, place, Math.max(width / 2 + 3, Math.min(16 * frame.scale, 70))));
      }
    }
    labels.streets(frame, room, ground);
    labels.finish();
  }

  function dress() {
    const scale = colourBy.value === "vc" ? SCALES.vc : SCALES.los;
    const results = shown.evaluation?.junctions ?? [];
    const byId = new Map(results.map((result) => [result.id, result]));
    for (const place of ground.signals) markers.dress(place, grade(scale, byId.get(place.id)), inWords(byId.get(place.id)), place === (picking ? picking.start : chosen()));
    approaches = results.flatMap((result) => result.approaches).flatMap((figures) => {
      const [way, graded] = [ground.ways.get(figures.id), grade(scale, figures)];
      return way && graded ? [{ way, grade: graded }] : [];
    });
    approaches.sort((a, b) => a.grade.rank - b.grade.rank);
    keys.replaceChildren(...legend(scale));
    pane.draw();
  }

  /** @type {(state: typeof picking, words: string) => void} */
  function pick(state, words) {
    picking = state;
    picker.ariaPressed = String(state !== null);
    prompt.textContent = prompt.title = words;
    dress();
  }

  function togglePicking() {
    if (picking) return pick(null, USAGE);
    pick({}, "Choose its first signal. Escape cancels.");
    markers.focus();
  }

  /** @param {Place} place */
  function choose(place) {
    if (!picking) {
      shown = { ...shown, junctionId: place.id };
      dress();
      return onJunction?.(place.id);
    }
    const { start } = picking;
    if (!start || start === place) return pick({ start: place }, "Now choose its last signal.");
    const roads = roadsBetween(shown.street, start.id, place.id);
    if (!roads) return pick(picking, `No road leads from ${start.name} to ${place.name}. Choose another end, or press Escape.`);
    const route = [start.id, ...roads.map(({ to }) => to)];
    [routeWays, shown] = [waysOf(roads), { ...shown, route }];
    pick(null, `The route passes ${route.filter((id) => ground.places.get(id)?.isSignal).length} signals.`);
    onRoute?.(route);
  }

  // It only looks: a closed list changes with every arrow key, and choosing may leave the page.
  function find() {
    const place = ground.places.get(finder.value);
    if (!place) return;
    markers.suggest(place);
    aim(camera, { x: place.x, y: place.y, scale: Math.max(camera.scale, 0.7) });
  }

  return {
    /** @param {Shown} next */
    show(next) {
      const [was, nextKey] = [shown, groundKey(next.street)];
      const isNew = nextKey !== key;
      [shown, key, camera.units] = [next, nextKey, next.units ?? "metric"];
      if (isNew) {
        const { bounds } = ground;
        ground = survey(next.street);
        // A new lane or name leaves the view where it is.
        if (JSON.stringify(bounds) !== JSON.stringify(ground.bounds)) aim(camera, { whole: ground.bounds, framed: ground.bounds });
        markers.reset(ground.signals);
        finder.replaceChildren(make("option", { value: "" }, "Find a signal…"), ...signalOptions(ground));
        picker.disabled = ground.signals.length < 2;
        Object.assign(note, { textContent: sketchNote(ground), hidden: !ground.sketched });
      }
      if (isNew || String(was.route) !== String(next.route)) routeWays = waysOf(legsOf(next.street, next.route ?? []).flatMap((leg) => leg ?? []));
      const place = chosen();
      if (place && was.junctionId !== next.junctionId) pane.reveal(place);
      if (isNew) pick(null, USAGE);
      else dress();
    },
  };
}
