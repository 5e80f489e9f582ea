// One side of the playback: a plan's vehicles on the map, and its running figures.

import { fixed, make } from "../dom.js";
import { createLabels, createRoom, roadBoxes } from "./map-labels.js";
import { paintRoads, showsLanes } from "./map-roads.js";
import { createPane } from "./map-view.js";
import { paintCars, paintHead } from "./playback-paint.js";
import { carsAt } from "./playback-tracks.js";

const MOST_NAMED = 8;

/**
 * @param {import("./map-view.js").Camera} camera
 * @param {string} name
 */
export function createSide(camera, name) {
  /** @type {import("./playback-run.js").Run | undefined} */
  let run;
  let elapsed = 0;
  /** The roads and names change only with the view, so they are kept between frames. */
  const backdrop = make("canvas", {});
  let backdropView = "";
  const pane = createPane(camera, `${name}: vehicles on the street`, paint);
  const labels = createLabels(pane.overlay);
  const [title, running, total] = [make("b", {}, name), make("span", {}), make("p", { className: "playback-total" })];
  const element = make("figure", {}, make("figcaption", {}, title, running), pane.element, total);

  /** @param {import("./map-view.js").Frame} frame */
  function paint(frame) {
    if (!run) return labels.finish();
    const [{ ground, tracks, heads }, { pen, width, height }] = [run, frame];
    const view = [camera.x, camera.y, camera.scale, pen.canvas.width, pen.canvas.height].join();
    if (view === backdropView) pen.drawImage(backdrop, 0, 0, width, height);
    else {
      backdropView = view;
      paintRoads(frame, ground);
      Object.assign(backdrop, { width: pen.canvas.width, height: pen.canvas.height }).getContext("2d")?.drawImage(pen.canvas, 0, 0);
      const [room, signals] = [createRoom(frame), ground.signals.filter((place) => frame.sees(place, place, 0))];
      if (signals.length <= MOST_NAMED) for (const place of signals) labels.junction(frame, room, roadBoxes(frame, ground), place, 6 + Math.min(26 * frame.scale, 110));
      labels.streets(frame, room, ground);
      labels.finish();
    }
    const time = tracks.from + elapsed;
    paintCars(frame, carsAt(tracks, time, (way) => frame.sees(way.from, way.to, 40)));
    if (showsLanes(frame)) for (const head of heads) if (frame.sees(head.way.to, head.way.to, 60)) paintHead(frame, head, time);
  }

  return {
    element,

    /** @type {(next: typeof run, heading: string) => void} */
    load(next, heading) {
      [run, backdropView, title.textContent, running.textContent] = [next, "", heading, ""];
      total.textContent = run ? `Whole period, this traffic: ${fixed(run.lossS, 1)} s of delay and ${fixed(run.stops, 2)} stops a vehicle` : "";
      pane.draw();
    },

    /** @param {number} seconds Since the stretch began. */
    seek(seconds) {
      elapsed = seconds;
      if (!run) return;
      const [standing = 0, stood = 0] = [run.tracks.standing[Math.floor(seconds)], run.tracks.stood[Math.floor(seconds)]];
      const text = `Whole street: ${fixed(stood / 60, 0)} vehicle-minutes waited · ${fixed(standing, 0)} stopped now`;
      if (running.textContent !== text) running.textContent = text;
      pane.draw();
    },
  };
}
