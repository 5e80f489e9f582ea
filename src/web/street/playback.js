// Plays a street's vehicles, before and after side by side, on the same traffic and one clock.

import { make, problemBox } from "../dom.js";
import { inUserWords } from "./explain.js";
import { sketchNote } from "./map-geometry.js";
import { signalOptions } from "./map-markers.js";
import { aim, around, createCamera } from "./map-view.js";
import { legend } from "./playback-paint.js";
import { runStretch } from "./playback-run.js";
import { createSide } from "./playback-side.js";

/** @import { Street } from "./document.js" */

const SPEEDS = [1, 2, 5, 10, 20];
/** The street starts empty, and has filled by then. */
const WARM_UP_MINUTES = 5;
/** Near enough to a junction to tell its lanes apart. */
const CLOSE_M = 85;

/** @param {number} seconds */
const clockText = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** @param {HTMLElement} host */
export function createPlayback(host) {
  /** @type {Street[]} */
  let streets = [];
  /** @type {import("./playback-run.js").Stretch | undefined} */
  let stretch;
  /** @type {AbortController | undefined} */
  let loading;
  /** The streets and settings that are loaded or on their way. */
  let wanted = "";
  let [elapsed, frame] = [0, 0];

  const camera = createCamera();
  const sides = ["Before", "After"].map((name) => createSide(camera, name));
  const play = make("button", { type: "button", className: "primary", disabled: true, onclick: () => (frame ? pause() : start()) }, "Play");
  const clock = make("span", { className: "playback-clock", role: "timer", title: "Minutes and seconds into the period" });
  const scrubber = make("input", { type: "range", ariaLabel: "Time", min: "0", step: "1", value: "0", disabled: true, oninput: () => seek(scrubber.valueAsNumber) });
  const speed = make("select", {}, ...SPEEDS.map((times) => make("option", { value: `${times}`, selected: times === 5 }, `${times}×`)));
  const finder = make("select", { className: "map-finder", ariaLabel: "Go to a signal", onchange: () => goTo(finder.value) });
  /** @type {(value: number, min: number) => HTMLInputElement} */
  const number = (value, min) => make("input", { type: "number", className: "playback-number", min: `${min}`, max: "9999", step: "1", value: `${value}`, onchange: load });
  const [minute, seed] = [number(WARM_UP_MINUTES, 0), number(1, 1)];
  const status = make("span", { className: "hint", role: "status" });
  const problem = problemBox();
  const keys = make("ul", { className: "map-legend", ariaLabel: "Legend" }, ...legend());
  const root = make(
    "div",
    { className: "playback", hidden: true },
    make("div", { className: "toolbar" }, play, clock, scrubber, make("label", {}, "Speed ", speed), finder),
    problem,
    make("div", { className: "playback-sides" }, ...sides.map(({ element }) => element)),
    keys,
    make("div", { className: "toolbar" }, make("label", {}, "From minute ", minute), make("label", { title: "Each number is another draw of the arrivals" }, "Traffic sample ", seed), status),
  );
  host.replaceChildren(root);

  /** @param {number} seconds */
  function seek(seconds) {
    if (!stretch) return;
    elapsed = Math.min(seconds, stretch.seconds);
    scrubber.value = `${Math.floor(elapsed)}`;
    clock.textContent = scrubber.ariaValueText = clockText(stretch.startS + elapsed);
    for (const side of sides) side.seek(elapsed);
  }

  function start() {
    if (elapsed === stretch?.seconds) seek(0);
    let last = performance.now();
    const tick = () => {
      // After a spell in a background tab it goes on from where it was.
      const now = performance.now();
      seek(elapsed + (Math.min(now - last, 500) / 1000) * Number(speed.value));
      last = now;
      if (stretch && elapsed < stretch.seconds && root.offsetParent) frame = requestAnimationFrame(tick);
      else pause();
    };
    frame = requestAnimationFrame(tick);
    play.textContent = "Pause";
  }

  function pause() {
    cancelAnimationFrame(frame);
    [frame, play.textContent] = [0, "Play"];
  }

  /** @param {string} id */
  function goTo(id) {
    const place = stretch?.runs[0]?.ground.places.get(id);
    aim(camera, { framed: place ? around(place, CLOSE_M) : camera.whole });
  }

  /** @param {import("./playback-run.js").Stretch | undefined} next */
  function present(next) {
    stretch = next;
    sides.forEach((side, place) => side.load(next?.runs[place], streets.length < 2 ? "This plan" : place ? "After" : "Before"));
    play.disabled = scrubber.disabled = !next;
    const ground = next?.runs[0]?.ground;
    if (!next || !ground) return void (status.textContent = clock.textContent = "");
    const [chosen, isElsewhere] = [finder.value, JSON.stringify(ground.bounds) !== JSON.stringify(camera.whole)];
    finder.replaceChildren(make("option", { value: "" }, "Whole street"), ...signalOptions(ground));
    finder.value = isElsewhere ? (next.busiest ?? "") : chosen;
    camera.whole = ground.bounds;
    if (isElsewhere) goTo(finder.value);
    [scrubber.max, minute.value, minute.max] = [`${next.seconds}`, `${next.startS / 60}`, `${Math.max(0, Math.floor(next.periodS / 60 - 0.5))}`];
    status.textContent = sketchNote(ground);
    seek(elapsed);
  }

  /** @param {HTMLInputElement} input */
  function whole(input) {
    input.value = `${Math.min(9999, Math.max(Number(input.min), Math.round(input.valueAsNumber) || 0))}`;
    return input.valueAsNumber;
  }

  async function load() {
    const settings = { seed: whole(seed) - 1, startS: 60 * whole(minute) };
    const key = JSON.stringify([streets, settings]);
    if (key === wanted) return;
    loading?.abort();
    pause();
    const { signal } = (loading = new AbortController());
    [wanted, root.ariaBusy, status.textContent, problem.hidden, play.disabled] = [key, "true", "Running the vehicles…", true, true];
    try {
      const next = await runStretch(streets, settings, signal);
      if (signal.aborted) return;
      if (next.from !== stretch?.from) elapsed = 0;
      present(next);
    } catch (error) {
      if (signal.aborted) return;
      present(undefined);
      problem.replaceChildren(make("p", {}, `The vehicles cannot be played. ${inUserWords(streets[0], error)} `, make("button", { type: "button", onclick: load }, "Try again")));
      [wanted, problem.hidden] = ["", false];
    }
    [loading, root.ariaBusy] = [undefined, null];
  }

  return {
    /** @param {{before: Street, after?: Street | null, units?: string}} shown */
    show({ before, after, units = "metric" }) {
      [streets, root.hidden] = [after ? [before, after] : [before], false];
      sides.forEach(({ element }, place) => (element.hidden = place >= streets.length));
      aim(camera, { units, framed: camera.framed });
      return load();
    },

    hide() {
      pause();
      if (loading) wanted = "";
      loading?.abort();
      root.hidden = true;
    },
  };
}
