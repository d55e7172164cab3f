// A quantity's alarm limits.

/**
 * Returns the low and the high limit, with null for one that is off.
 * @param {Quantity} quantity
 * @param {Settings} settings
 * @returns {(number | null)[]}
 */
export const limitsOf = ({ prefix, highest }, settings) => [settings[`${prefix}_low`], settings[`${prefix}_high`]]
  .map((limit) => (limit > 0 && limit < highest ? limit : null));

/** @type {(quantity: Quantity, settings: Settings) => number[]} */
export const limitsInForce = (quantity, settings) => /** @type {number[]} */ (limitsOf(quantity, settings).filter((limit) => limit !== null));
