// The ring-and-barrier diagram, whose phase ends and offset move by pointer or by key.

import { make } from "../dom.js";
import { plain } from "./grid-text.js";
import { controlledMovements } from "./junction-site.js";
import { moveEnd, settle, swap } from "./ring-moves.js";
import { rulesOf, violation } from "./ring-safety.js";
import { allRedOf, barriersOf, boundsOf, clearanceOf, partedBy, referencesOf, referenceTime, timesOf, wrap, yellowOf } from "./ring-times.js";

/**
 * @import { Controller } from "./document.js"
 * @import { Movement, Site } from "./junction-site.js"
 * A gesture moves the end of `phase`, or without one the offset.
 * @typedef {{phase: string | undefined, before: Controller, now: Controller, seconds: number, startX?: number,
 *   rules: import("./ring-safety.js").Rules}} Gesture
 */

/** @type {Record<string, number>} */
const KEYS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 5, PageDown: -5, End: Infinity, Home: -Infinity };

/**
 * The timing after a move of `seconds`, or after as much of it as is safe, with the reason for stopping.
 * @type {(gesture: Gesture, seconds: number) => {now: Controller, seconds: number, reason: string | undefined}}
 */
function moved({ phase, before, rules }, seconds) {
  const attempt = (/** @type {number} */ tenths) => {
    const now = structuredClone(before);
    if (tenths && phase === undefined) now.offset_s = wrap((before.offset_s ?? 0) + tenths / 10, timesOf(before).cycle);
    else if (tenths && phase !== undefined) moveEnd({ controller: now, held: rules.held }, phase, tenths / 10);
    return { now, seconds: tenths / 10, reason: violation(before, now, rules) };
  };
  let [safe, unsafe] = [0, Math.round(seconds * 10)];
  const whole = attempt(unsafe);
  if (!whole.reason) return whole;
  while (Math.abs(unsafe - safe) > 1) {
    const middle = Math.trunc((safe + unsafe) / 2);
    if (attempt(middle).reason) unsafe = middle;
    else safe = middle;
  }
  return { ...attempt(safe), reason: attempt(unsafe).reason };
}

/**
 * @param {{preview: (controller: Controller) => void, commit: (label: string, controller: Controller) => void,
 *   cancel: () => void, refuse: (message: string) => void}} handlers
 */
export function createRing({ preview, commit, cancel, refuse }) {
  const [picture, grips] = [make("div", {}), make("div", {})];
  const plot = make("div", { className: "jn-plot" }, picture, grips);
  const swaps = make("div", { className: "toolbar jn-swaps" });
  /** @type {Site | undefined} */
  let site;
  /** @type {Gesture | undefined} */
  let gesture;
  /** @type {Movement[]} */
  let served = [];

  /** @type {(target: EventTarget | null) => Gesture | undefined} */
  function begin(target) {
    const before = site?.controller;
    if (!site || !before || !(target instanceof HTMLElement) || target.role !== "slider") return undefined;
    return { phase: target.dataset.phase, before, now: before, seconds: 0, rules: rulesOf(site) };
  }

  /** @param {number} seconds */
  function move(seconds) {
    if (!gesture) return;
    const { reason, ...result } = moved(gesture, seconds);
    refuse(reason ?? "");
    if (result.seconds === gesture.seconds) return;
    settle(result.now, gesture.before);
    Object.assign(gesture, result);
    preview(gesture.now);
    draw(gesture.now);
  }

  /** @param {boolean} keeps */
  function finish(keeps) {
    const ended = gesture;
    gesture = undefined;
    if (ended && keeps && ended.seconds) commit(ended.phase === undefined ? "Move the offset" : `Move the end of phase ${ended.phase}`, ended.now);
    else if (ended && ended.now !== ended.before) cancel();
  }

  plot.addEventListener("pointerdown", (event) => {
    if (event.button || !(event.target instanceof HTMLElement) || event.target.role !== "slider") return;
    // A half-typed cell is entered as it loses the focus, and the drag must start from that.
    event.target.focus();
    finish(true);
    gesture = begin(event.target);
    if (gesture) gesture.startX = event.clientX;
    event.target.setPointerCapture(event.pointerId);
  });
  plot.addEventListener("pointermove", (event) => {
    if (gesture?.startX === undefined) return;
    const seconds = ((event.clientX - gesture.startX) / plot.clientWidth) * timesOf(gesture.before).cycle;
    move(event.shiftKey ? seconds : Math.round(seconds));
  });
  plot.addEventListener("pointerup", () => finish(true));
  plot.addEventListener("pointercancel", () => finish(false));
  plot.addEventListener("keydown", (event) => {
    if (event.key === "Escape") return finish(false);
    const step = KEYS[event.key];
    if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    gesture ??= begin(event.target);
    if (!gesture) return;
    const { cycle } = timesOf(gesture.before);
    const offset = wrap(gesture.before.offset_s ?? 0, cycle);
    if (Number.isFinite(step)) move(gesture.seconds + (event.shiftKey ? step / 10 : step));
    else move(gesture.phase === undefined ? (step < 0 ? 0 : cycle - 1) - offset : Math.sign(step) * cycle);
  });
  // A held key is one gesture, and so one step to undo.
  plot.addEventListener("keyup", (event) => event.key in KEYS && gesture?.startX === undefined && finish(true));
  plot.addEventListener("focusout", () => finish(true));

  /** @param {Controller} controller */
  function draw(controller) {
    const { spans, cycle } = timesOf(controller);
    const rings = partedBy(controller.phases, "ring").map((phases) => phases[0]?.ring ?? 1);
    const hasOffset = controller.control !== "actuated";
    const percent = (/** @type {number} */ part, whole = cycle) => `${(100 * part) / whole}%`;
    /** @type {(className: string, start: number, length: number, row: number, ...children: (Node | string)[]) => HTMLElement} */
    const box = (className, start, length, row, ...children) => {
      const element = make("div", { className }, ...children);
      Object.assign(element.style, { left: percent(start), width: length ? percent(length) : "" });
      element.style.setProperty("--row", String(row));
      return element;
    };
    const parts = rings.map((ring, row) => box("jn-side", 0, 0, row, controller.program ? "Phases" : `Ring ${ring}`));
    /** @type {{phase?: string, name: string, time: number, row: number, value: number, least: number, most: number}[]} */
    const handles = [];
    for (const { phase, start, end, isLast } of spans.values()) {
      const [row, split, [least, most]] = [rings.indexOf(phase.ring ?? 1), end - start, boundsOf(controller, phase)];
      const having = (/** @type {"protected" | "permitted" | "yellow"} */ field) =>
        served.filter(({ turns }) => turns.some((turn) => turn[field]?.includes(phase.id))).map(({ label }) => label);
      const isYellow = having("yellow").length > 0;
      const names = phase.fixed ? [isYellow ? "yellow" : "fixed"] : [...new Set([...(phase.reserved_for ? [phase.reserved_for] : []), ...having("protected"), ...having("permitted").map((label) => `(${label})`)])];
      const lamps = /** @type {const} */ ([[isYellow ? "yellow" : "green", split - clearanceOf(controller, phase)], ["yellow", yellowOf(controller, phase)], ["red", allRedOf(controller, phase)]]);
      const strip = lamps.map(([lamp, length]) => {
        const element = make("i", { className: `jn-${lamp}` });
        element.style.width = percent(length, split);
        return element;
      });
      const title = make("div", {}, make("b", {}, `φ${phase.id}`), make("span", {}, ` ${plain(split)} s`));
      const bar = box("jn-phase", start, Math.max(split, 1e-3), row, title, make("small", {}, names.join(" ")), make("div", { className: "jn-lamps" }, ...strip));
      bar.title = `Phase ${phase.id}: ${plain(split)} s, at least ${plain(least)} s. ${names.join(" ")}`;
      parts.push(bar);
      if (isLast && end < cycle) parts.push(box("jn-barrier", end, 0, row));
      const hasFollower = [...spans.values()].some((other) => other.start >= end && other.phase !== phase && !other.phase.fixed);
      if (!phase.fixed && hasFollower) handles.push({ phase: phase.id, name: `Split of phase ${phase.id}`, time: end, row, value: split, least, most: Math.min(most, cycle) });
    }
    const every = [5, 10, 20, 30, 60].find((step) => cycle / step <= 16) ?? Math.ceil(cycle / 600) * 60;
    for (let time = 0; time < cycle - every / 3; time += every) parts.push(box("jn-tick", time, 0, rings.length, String(time)));
    if (hasOffset) {
      const [offset, reference, row] = [wrap(controller.offset_s ?? 0, cycle), referenceTime(controller), rings.length];
      parts.push(Object.assign(box("jn-reference", reference, 0, 0, "▼"), { title: "The offset refers to this moment" }));
      parts.push(box("jn-side jn-low", 0, 0, row, "Offset"), box("jn-track jn-low", 0, cycle, row));
      for (const { phase, start, end } of referencesOf(controller).flatMap((id) => spans.get(id) ?? [])) {
        const [from, green] = [wrap(start - reference + offset, cycle), end - start - clearanceOf(controller, phase)];
        parts.push(box("jn-band jn-low", from, Math.min(green, cycle - from), row));
        if (from + green > cycle) parts.push(box("jn-band jn-low", 0, from + green - cycle, row));
      }
      handles.push({ name: "Offset on the common clock", time: offset, row, value: offset, least: 0, most: cycle });
    }
    plot.style.setProperty("--rings", String(rings.length));
    plot.classList.toggle("jn-timed", hasOffset);
    picture.replaceChildren(...parts);

    // The handles outlive a drawing, since one of them holds the focus and the pointer.
    while (grips.children.length > handles.length) grips.lastElementChild?.remove();
    for (const [at, { phase, name, time, row, value, least, most }] of handles.entries()) {
      const grip = /** @type {HTMLElement} */ (grips.children[at] ?? grips.appendChild(make("div", { role: "slider", tabIndex: 0 })));
      Object.assign(grip, { ariaLabel: name, ariaValueNow: plain(value), ariaValueMin: plain(least), ariaValueMax: plain(most), ariaValueText: `${plain(value)} seconds` });
      grip.className = phase === undefined ? "jn-thumb jn-low" : "jn-grip";
      if (phase === undefined) delete grip.dataset.phase;
      else grip.dataset.phase = phase;
      grip.style.left = percent(time);
      grip.style.setProperty("--row", String(row));
    }
  }

  /** @param {Controller} controller */
  function offerSwaps(controller) {
    const focused = [...swaps.children].indexOf(document.activeElement ?? swaps);
    const pairs = controller.program ? [] : barriersOf(controller).flat().flatMap((ring) => ring.slice(1).map((phase, at) => /** @type {const} */ ([ring[at]?.id ?? "", phase.id])));
    const key = JSON.stringify(pairs);
    if (swaps.dataset.pairs === key) return;
    swaps.dataset.pairs = key;
    const buttons = pairs.map(([first, second]) => {
      const label = `Swap phases ${first} and ${second}`;
      const onclick = () => {
        if (!site?.controller) return;
        const now = structuredClone(site.controller);
        swap(now, first, second);
        const reason = violation(site.controller, now, rulesOf(site));
        if (reason) refuse(reason);
        else commit(label, now);
      };
      return make("button", { type: "button", ariaLabel: label, onclick }, `φ${first} ⇄ φ${second}`);
    });
    swaps.replaceChildren(...(pairs.length ? [make("span", {}, "Lead and lag")] : []), ...buttons);
    buttons[focused - 1]?.focus();
  }

  return {
    element: make("div", { className: "jn-ring", role: "group", ariaLabel: "Ring and barrier diagram" }, plot),
    swaps,
    isMoving: () => Boolean(gesture?.seconds),
    /** @param {Site} next */
    show(next) {
      // An answer for the last edit may arrive in the middle of the next drag.
      if (next.id !== site?.id || JSON.stringify(next.controller) !== JSON.stringify(gesture?.before)) gesture = undefined;
      [site, served] = [next, controlledMovements(next)];
      if (!next.controller) return;
      draw(gesture?.now ?? next.controller);
      offerSwaps(next.controller);
    },
  };
}
