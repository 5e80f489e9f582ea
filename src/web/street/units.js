// Documents are metric. A unit's size is how many metres, or km/h, one of it is.

/** @param {string} units */
export function unitsOf(units) {
  return units === "us"
    ? { length: { name: "ft", size: 0.3048 }, speed: { name: "mph", size: 1.609344 } }
    : { length: { name: "m", size: 1 }, speed: { name: "km/h", size: 1 } };
}
