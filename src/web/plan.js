// The user's work: the files that were opened, and the offsets and locks of each group in them.

/**
 * @import { Answer, Network, Offset, Signal, Warning } from "./api.js"
 * @typedef {{offset_s: number, fixed: boolean}} Setting
 * @typedef {{kind: "json" | "utdf" | "sumo", name: string, parts: [string, File][], plans: Plan[], warnings: Warning[]}} Project
 */

/** One coordinated group. It fires `change` whenever an offset or a lock does. */
export class Plan extends EventTarget {
  /** @type {Map<string, Setting>[]} */
  #history = [];
  /** @type {Map<string, Setting>} */
  #settings = new Map();

  /**
   * @param {Network} network
   * @param {Answer} before How its own offsets perform.
   */
  constructor(network, before) {
    super();
    this.network = network;
    this.before = before;
    /** What the last search had to say beyond that. @type {Warning[]} */
    this.searchWarnings = [];
    this.#settings = this.#posted();
  }

  /** What the browser can store of it. */
  saved() {
    return { network: this.network, before: this.before, settings: this.#settings, history: this.#history.slice(-50) };
  }

  /** @param {ReturnType<Plan["saved"]>} saved */
  static restore({ network, before, settings, history }) {
    const plan = new Plan(network, before);
    [plan.#settings, plan.#history] = [settings, history];
    return plan;
  }

  #posted() {
    const setting = (/** @type {Signal} */ signal, /** @type {number} */ place) =>
      /** @type {const} */ ([signal.id, { offset_s: this.before.signals[place]?.offset_s ?? 0, fixed: signal.fixed ?? false }]);
    return new Map(this.network.signals.map(setting));
  }

  /** @param {string} id */
  setting(id) {
    return this.#settings.get(id) ?? { offset_s: 0, fixed: false };
  }

  /** The network with the current offsets and locks. @returns {Network} */
  current() {
    const signals = this.network.signals.map((signal) => {
      const { offset_s, fixed } = this.setting(signal.id);
      // A signal that never had the field does not gain one that says nothing.
      return { ...signal, offset_s, ...((fixed || signal.fixed) && { fixed }) };
    });
    return { ...this.network, signals };
  }

  get canUndo() {
    return this.#history.length > 0;
  }

  get isRetimed() {
    return this.before.signals.some(({ id, offset_s }) => this.setting(id).offset_s !== offset_s);
  }

  /** Starts a step that `undo` takes back as a whole. */
  checkpoint() {
    this.#history.push(new Map(this.#settings));
  }

  /** @param {Offset[]} offsets */
  move(offsets) {
    const cycle = this.network.cycle_s;
    for (const { id, offset_s } of offsets) {
      const wrapped = Math.round((((offset_s % cycle) + cycle) % cycle) * 1e9) / 1e9;
      this.#settings.set(id, { ...this.setting(id), offset_s: wrapped % cycle });
    }
    this.#become(this.#settings);
  }

  /**
   * @param {string} id
   * @param {boolean} fixed
   */
  lock(id, fixed) {
    this.checkpoint();
    this.#become(this.#settings.set(id, { ...this.setting(id), fixed }));
  }

  undo() {
    this.#become(this.#history.pop() ?? this.#settings);
  }

  reset() {
    this.checkpoint();
    this.#become(this.#posted());
  }

  /** @param {Map<string, Setting>} settings */
  #become(settings) {
    this.#settings = settings;
    this.dispatchEvent(new Event("change"));
  }
}
