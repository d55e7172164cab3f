// Decides what the page sounds, and knows whether it can.

import { BURSTS, burstLength, soundAlarm, soundBeat } from './tones.js';
import { RANK } from './words.js';

// The shortest silence between two bursts that the standard allows.
const LEAST_SILENCE_S = 2.5;
// If the page's script hangs or is put to sleep, the alarm sounds after this long.
const WATCHDOG_S = 8;

/** @param {BaseAudioContext} context */
export function newAlarmSound(context) {
  /** @type {{priority: Priority, source: AudioScheduledSourceNode, began: number} | null} */
  let playing = null;
  /**
   * The alarms that the present bursts stand for.
   * @type {Set<string>}
   */
  let announced = new Set();
  /** @type {AudioScheduledSourceNode | null} */
  let watchdogAlarm = null;
  /** @type {AudioScheduledSourceNode | null} */
  let testBurst = null;
  let watchdogResetAt = -Infinity;
  let burstEndsAt = 0; // when the last burst has finished

  /**
   * Ends the repeats, after the burst in progress has played for so long.
   * @param {number} least
   */
  function stop(least) {
    if (!playing) return;
    const now = context.currentTime;
    const into = Math.max(0, now - playing.began) % (burstLength(playing.priority) + BURSTS[playing.priority].silence);
    burstEndsAt = now + (now < playing.began ? 0 : Math.max(0, least - into));
    playing.source.stop(burstEndsAt);
    playing = null;
  }

  /**
   * @param {Priority} priority
   * @param {number} when
   */
  function start(priority, when) {
    testBurst?.stop();
    playing = { priority, source: soundAlarm(context, priority, when), began: when };
  }

  return {
    /**
     * Sounds the most urgent audible alarm. It must be called every few seconds.
     * @param {Entry[]} alarms most urgent first
     */
    follow(alarms) {
      const now = context.currentTime;
      const priority = alarms.find((entry) => entry.audible)?.alarm.priority;
      const keys = new Set(alarms.filter((entry) => entry.audible && entry.alarm.priority === priority).map((entry) => entry.key));
      if (playing && priority !== playing.priority) {
        const silenced = alarms.some((entry) => announced.has(entry.key) && !entry.audible);
        const worse = priority && RANK[priority] > RANK[playing.priority];
        stop(silenced || worse ? 0 : BURSTS[playing.priority].least);
        if (priority) start(priority, worse ? now : burstEndsAt + LEAST_SILENCE_S);
      } else if (priority && !playing) {
        start(priority, Math.max(now, burstEndsAt));
      } else if (priority && playing && now >= playing.began && [...keys].some((key) => !announced.has(key))) {
        // Another patient's alarm does not wait out the whole silence.
        const length = burstLength(priority);
        const into = (now - playing.began) % (length + BURSTS[priority].silence);
        stop(length + 0.1);
        start(priority, now + Math.max(0, length + LEAST_SILENCE_S + 0.1 - into));
      }
      announced = keys;
    },

    /**
     * Schedules the high-priority alarm for WATCHDOG_S from now, in place of the one
     * scheduled before. So it sounds only if the page stops calling this.
     * @param {boolean} armed
     */
    resetWatchdog(armed) {
      const now = context.currentTime;
      const needed = armed && playing?.priority !== 'high';
      if (needed && watchdogAlarm && now - watchdogResetAt < 0.9) return;
      watchdogAlarm?.stop();
      watchdogAlarm = needed ? soundAlarm(context, 'high', now + WATCHDOG_S) : null;
      watchdogResetAt = now;
    },

    /**
     * Plays one burst, unless a real alarm is sounding, and says whether it does.
     * @param {Priority} priority
     */
    test(priority) {
      if (playing) return false;
      testBurst?.stop();
      testBurst = soundAlarm(context, priority, context.currentTime);
      testBurst.stop(context.currentTime + burstLength(priority) + 0.1);
      return true;
    },
  };
}

/** The page's one loudspeaker. */
export function newSpeaker() {
  const context = new AudioContext();
  let [audioTime, movedAt] = [0, -Infinity];
  // A browser allows sound only after a touch or a key.
  for (const gesture of ['pointerdown', 'pointerup', 'click', 'keydown']) {
    addEventListener(gesture, () => { if (context.state !== 'running') context.resume(); }, true);
  }
  const sound = newAlarmSound(context);
  return {
    ...sound,

    /**
     * While the audio clock stands, bursts would pile up and all play when it starts.
     * @param {Entry[]} alarms
     */
    follow: (alarms) => sound.follow(context.state === 'running' ? alarms : []),

    /** Says whether sound is allowed and the audio clock really runs. */
    working() {
      if (context.currentTime !== audioTime) [audioTime, movedAt] = [context.currentTime, performance.now()];
      return context.state === 'running' && performance.now() - movedAt < 3000;
    },

    /**
     * @param {number | null} spo2
     * @param {number} wait in seconds
     */
    beat(spo2, wait) {
      if (context.state === 'running') soundBeat(context, spo2, context.currentTime + wait);
    },
  };
}

/** @typedef {ReturnType<typeof newSpeaker>} Speaker */
