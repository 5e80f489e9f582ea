// The two scales by which the map is coloured. Each step has its own line width and text as well.

import { fixed, make } from "../dom.js";

/**
 * @import { Figures } from "./figures.js"
 * @typedef {{rank: number, colour: string, ink: string, width: number}} Step
 * @typedef {Step & {text: string}} Grade
 * @typedef {{title: string, keys: string[], rank: (figures: Figures) => number, text: (figures: Figures) => string}} Scale
 */

/** From blue to red, which the common kinds of colour blindness keep apart. */
const STEPS = [
  ["#2166ac", "#fff"],
  ["#67a9cf", "#10202c"],
  ["#7fc6b0", "#10202c"],
  ["#f2c744", "#10202c"],
  ["#ee8033", "#10202c"],
  ["#a3200f", "#fff"],
].map(([colour = "", ink = ""], rank) => ({ rank, colour, ink, width: 1.5 + 0.9 * rank }));

const RATIOS = [60, 70, 80, 90, 100];

/** @type {{los: Scale, vc: Scale}} */
export const SCALES = {
  los: {
    title: "Level of service",
    keys: ["A ≤ 10 s", "B ≤ 20 s", "C ≤ 35 s", "D ≤ 55 s", "E ≤ 80 s", "F > 80 s"],
    rank: (figures) => "ABCDEF".indexOf(figures.level_of_service),
    text: (figures) => figures.level_of_service,
  },
  vc: {
    title: "Volume to capacity (v/c)",
    keys: [...RATIOS.map((most) => `≤ ${fixed(most / 100, 2)}`), "> 1.00"],
    // By the figure as it is shown, so that it never contradicts the legend.
    rank: (figures) => RATIOS.filter((most) => Math.round(100 * figures.volume_to_capacity) > most).length,
    text: (figures) => fixed(Math.round(100 * figures.volume_to_capacity) / 100, 2),
  },
};

/**
 * Nothing for a place with no traffic, whose A would mislead.
 * @param {Scale} scale
 * @param {Figures} [figures]
 * @returns {Grade | undefined}
 */
export function grade(scale, figures) {
  const step = figures?.flow_vph ? STEPS[scale.rank(figures)] : undefined;
  return figures && step && { ...step, text: scale.text(figures) };
}

/** @param {Figures} [figures] */
export function inWords(figures) {
  if (!figures) return "no figures";
  if (!figures.flow_vph) return "no traffic";
  return `level of service ${figures.level_of_service}, delay ${fixed(figures.control_delay_s, 1)} s, v/c ${SCALES.vc.text(figures)}`;
}

/** @param {Scale} scale */
export function legend(scale) {
  const keys = STEPS.map(({ rank, colour, width }) => {
    const line = make("i", { className: "map-line" });
    Object.assign(line.style, { background: colour, height: `${width + 1}px` });
    return make("li", {}, line, scale.keys[rank] ?? "");
  });
  return [...keys, make("li", {}, make("i", { className: "map-key-none" }, "–"), "no figures"), make("li", {}, make("i", { className: "map-key-dot" }), "more signals: zoom in")];
}
