// The shapes of the API's JSON (see openapi.yaml) and of the page's own state.
// This file is for the type checker; the browser never loads it.

/** @typedef {'low' | 'medium' | 'high'} Priority */

/**
 * @typedef {object} Alarm
 * @property {string} id
 * @property {string} condition
 * @property {Priority} priority
 * @property {string} text
 * @property {string} [why]
 * @property {string} since
 * @property {boolean} [latched]
 * @property {boolean} [acknowledged]
 * @property {boolean} audible
 * @property {string[]} [offered] The nurses whose answer is awaited.
 * @property {string} [accepted_by]
 * @property {number} urgency The higher, the earlier in a list.
 * @property {boolean} [notice]
 * @property {number} [sounds_in]
 * @property {string} [ended]
 * @property {string} [quantity] This and the rest are a limit alarm's.
 * @property {number} [value]
 * @property {number} [limit]
 * @property {number} [worst]
 * @property {number} [latest]
 * @property {boolean} [latest_doubtful]
 */

/** @typedef {{unit: string, bed: string, patient: string, alarm: Alarm}} LastKnown */

/** @typedef {{nurse: string, beds?: string[], second_to?: string[], in_charge?: boolean, until: string}} Shift */
/** @typedef {{alarms: Alarm[], pause_left: number, lost: boolean, shifts?: Shift[]}} AlarmState */

/**
 * A measured value. Its name is its key in the API, and its prefix begins the keys that go with it.
 * @typedef {{name: string, prefix: string, label: string, short: string, unit: string, highest: number, essential: boolean}} Quantity
 */

/**
 * A bed's values also have the keys of each quantity.
 * @typedef {object} Values
 * @property {number | null} perfusion_index
 * @property {boolean} current
 * @property {boolean} signal_inadequate
 * @property {boolean} late
 * @property {number} [signal_quality]
 * @property {string} [reason]
 * @property {string} [detail]
 * @property {boolean} [pulse_only]
 * @property {boolean} [spo2_only]
 */

/** @typedef {{id?: string, family?: string, given?: string, born?: string, sex?: string, visit?: string}} Patient */
/** @typedef {{unit: string, bed: string, stay: string, patient?: Patient, admitted?: string}} LastHeld */
/** @typedef {{unit: string, bed: string}} Place */
/** @typedef {{id: string, reason: string, action: string, obstacle?: string, patient: Patient, other?: Place, elsewhere?: string}} Proposal */
/** @typedef {{preset: string} & Record<string, any>} Settings */
/** @typedef {{key: string, label: string, unit: string, lowest: number, highest: number}} SettingRange */

/**
 * @typedef {object} BedFacts
 * @property {string} unit
 * @property {string} bed
 * @property {number} revision
 * @property {string} stay
 * @property {Patient} [patient]
 * @property {string} [admitted]
 * @property {LastHeld} [last_held]
 * @property {Proposal} [proposal]
 * @property {boolean} standby
 * @property {number} [standby_left]
 * @property {string[]} [pending]
 * @property {Settings} [settings]
 * @property {number} [site_hours]
 * @property {{device?: string, flow?: number, percent?: number}} [oxygen]
 * @property {{low: number, high: number}} [target]
 * @property {boolean} simulated
 * @property {boolean} probe_not_validated
 * @property {boolean} [probe_expired]
 * @property {boolean} [maintenance_overdue]
 * @property {boolean} [averaging_on_device]
 * @property {Record<string, any>} [device]
 */

/** @typedef {BedFacts & Values & AlarmState & Record<string, any>} Bed */

/**
 * @typedef {object} UnitFacts
 * @property {string} unit
 * @property {boolean} simulated
 * @property {string[]} beds
 * @property {string[]} standby
 * @property {string[]} [free]
 * @property {boolean} [remote]
 * @property {Link} [link]
 * @property {Battery} [battery]
 * @property {(Alarm & {bed: string})[]} bed_alarms
 */

/** @typedef {{state: 'connected' | 'out_of_reach' | 'unknown', since?: string, backlog_s: number}} Link */
/** @typedef {{percent?: number, in_use: boolean, low: boolean}} Battery */
/** @typedef {UnitFacts & AlarmState} Unit */

/**
 * @typedef {object} Reading
 * @property {string} bed
 * @property {number} epoch
 * @property {number} index
 * @property {number} count
 * @property {number} rate
 * @property {number[]} [wave]
 * @property {number} [wave_rate]
 * @property {boolean} [normalised]
 * @property {number[]} [beats]
 * @property {Values} [values]
 */

/** @typedef {{name: string, role: string, units: string[], open?: boolean}} User */

/**
 * An alarm with its place. Unit and bed are empty for one of the page's own.
 * @typedef {object} Entry
 * @property {string} key
 * @property {string} unit
 * @property {string} bed
 * @property {Alarm} alarm
 * @property {boolean} local The alarm service cannot pause it, so the page does.
 * @property {boolean} audible
 * @property {number} pauseLeft
 */

/**
 * What fills the page below the alarm bar.
 * @typedef {object} View
 * @property {HTMLElement} element
 * @property {() => void} update Shows the present state.
 * @property {(now: number) => void} [draw] Called for each frame.
 * @property {() => void} [close]
 * @property {(entry: Entry) => boolean} [sounds] If it is there, only these alarms sound, and the page watches no unit.
 */
