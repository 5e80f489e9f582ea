// The open project with its undo and redo, kept in the browser and in step with other tabs.

import { latest } from "../dom.js";
import { keep, recall } from "../storage.js";

/**
 * @import { Period, Project } from "./project.js"
 * @typedef {{label: string, project: Project | null}} Step
 * @typedef {{past: Step[], project: Project | null, future: Step[]}} History
 */

const MOST_STEPS = 200;

/** Fires `change` when the project does, and `kept` when `keeping` does. */
class Store extends EventTarget {
  /** @type {History} */
  #history = { past: [], project: null, future: [] };
  #otherTabs = new BroadcastChannel("platoon-street");
  #changes = 0;
  /** @type {"kept" | "writing" | "failed"} */
  keeping = "kept";

  #write = latest(async () => {
    const changes = this.#changes;
    const outcome = await keep("street", this.#history).then(() => /** @type {const} */ ("kept"), () => /** @type {const} */ ("failed"));
    if (changes !== this.#changes) return;
    this.keeping = outcome;
    this.dispatchEvent(new Event("kept"));
    if (outcome === "kept") this.#otherTabs.postMessage("kept");
  });

  async start() {
    this.#otherTabs.onmessage = () => this.#read();
    addEventListener("beforeunload", (event) => this.keeping !== "kept" && event.preventDefault());
    await this.#read();
  }

  async #read() {
    const changes = this.#changes;
    const saved = /** @type {History | undefined} */ (await recall("street"));
    if (saved && changes === this.#changes) this.#history = saved;
    this.dispatchEvent(new Event("change"));
  }

  get project() {
    return this.#history.project;
  }

  get period() {
    return this.project?.periods[this.project.period];
  }

  get undoLabel() {
    return this.#history.past.at(-1)?.label;
  }

  get redoLabel() {
    return this.#history.future.at(-1)?.label;
  }

  /**
   * @param {string | null} label Names a step of undo. A mere choice of what to look at has none.
   * @param {Project | null} project
   */
  set(label, project) {
    const { past, project: old, future } = this.#history;
    this.#become(label === null ? { past, project, future } : { past: [...past, { label, project: old }].slice(-MOST_STEPS), project, future: [] });
  }

  /**
   * @param {string | null} label
   * @param {(period: Period) => Period} change
   */
  setPeriod(label, change, place = this.project?.period ?? 0) {
    const [project, old] = [this.project, this.project?.periods[place]];
    const period = old && change(old);
    if (project && period && period !== old) this.set(label, { ...project, periods: project.periods.with(place, period) });
  }

  undo() {
    const { past, project, future } = this.#history;
    const step = past.at(-1);
    if (step) this.#become({ past: past.slice(0, -1), project: step.project, future: [...future, { label: step.label, project }] });
  }

  redo() {
    const { past, project, future } = this.#history;
    const step = future.at(-1);
    if (step) this.#become({ past: [...past, { label: step.label, project }], project: step.project, future: future.slice(0, -1) });
  }

  /** @param {History} history */
  #become(history) {
    [this.#history, this.keeping] = [history, "writing"];
    this.#changes += 1;
    this.dispatchEvent(new Event("change"));
    this.dispatchEvent(new Event("kept"));
    // After the request for new figures has left, since storing a city takes a moment.
    setTimeout(this.#write);
  }
}

export const store = new Store();
