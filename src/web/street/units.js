// Documents are metric.

/** @typedef {{length: string, metres: number, speed: string, kmh: number}} Units Each unit's name, and its size. */

/** @type {(system: string) => Units} */
export const unitsOf = (system) => (system === "us" ? { length: "ft", metres: 0.3048, speed: "mph", kmh: 1.609344 } : { length: "m", metres: 1, speed: "km/h", kmh: 1 });
