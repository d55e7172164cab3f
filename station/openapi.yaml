openapi: 3.1.0
info:
  title: Plethora
  version: "1"
  description: |
    Live pulse oximetry, alarms and the record. Each operation's `x-role` is the least role that may call it; a
    station without users needs no log-in, and serves loopback only. A refusal changes nothing and says why.
    Times are RFC 3339, and durations are in seconds. Clients must skip fields that they do not know.
security:
  - token: []
  - session: []
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Made by `plethora users token`.}
    session: {type: apiKey, in: cookie, name: plethora_session}
  parameters:
    unit: {name: unit, in: path, required: true, schema: {type: string}}
    bed: {name: bed, in: path, required: true, schema: {type: string}}
    units:
      name: unit
      in: query
      description: Repeat it for several units. By default, all that the user may see.
      schema: {type: array, items: {type: string}}
    stay:
      name: stay
      in: query
      description: A stay's id, or empty for the bed's first. By default the present stay. It is followed through transfers, joins and renames.
      schema: {type: string}
    from: {name: from, in: query, description: By default the stay's start., schema: {type: string, format: date-time}}
    to: {name: to, in: query, description: "By default the stay's end or, with last, now.", schema: {type: string, format: date-time}}
    last: {name: last, in: query, description: "Instead of from: a length such as 10m, 12h or 7d.", schema: {type: string}}
  requestBodies:
    Proposed:
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            properties:
              id: {$ref: "#/components/schemas/CommandID"}
              revision: {$ref: "#/components/schemas/Revision"}
              proposal: {$ref: "#/components/schemas/ProposalID"}
    Plain:
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            properties:
              id: {$ref: "#/components/schemas/CommandID"}
              revision: {$ref: "#/components/schemas/Revision"}
    Alarms:
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            properties:
              id: {$ref: "#/components/schemas/CommandID"}
              revision: {$ref: "#/components/schemas/Revision"}
              alarms: {type: array, minItems: 1, items: {type: string}, description: The ids of the alarms that the operator saw. By default all.}
  responses:
    Bed:
      description: The bed as it now is.
      content: {application/json: {schema: {$ref: "#/components/schemas/Bed"}}}
    Unit:
      description: The unit as it now is.
      content: {application/json: {schema: {$ref: "#/components/schemas/Unit"}}}
    User:
      description: The user.
      content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
    Refusal:
      description: |
        400 invalid, 401 unauthenticated, 403 forbidden, 404 not_found, 405 wrong_method, 409 conflict, 413 too_large,
        428 revision_required, 429 throttled, 500 internal or 503 unavailable. Only after a 503 may a command have
        been carried out.
      content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
  schemas:
    Refusal:
      type: object
      required: [code, error]
      properties:
        code: {type: string}
        error: {type: string, description: The cause and the cure.}
    CommandID:
      type: string
      pattern: "^[A-Za-z0-9_-]{16,64}$"
      description: Random. A command that is sent again with the same id changes nothing.
    Revision:
      type: integer
      description: Rises when a bed's settings, patient or mode change. A command that carries an older one is refused with 409.
    DryRun:
      type: boolean
      description: Changes nothing, and answers with the refusal or the warnings that the command would have.
    ProposalID:
      type: string
      description: The id of the bed's proposal that a command answers. It is refused with 409 if that has changed, or has an obstacle.
    Proposal:
      type: object
      description: How the bed differs from the hospital's bookings, and the command that would end the difference.
      required: [id, reason, action, patient]
      properties:
        id: {$ref: "#/components/schemas/ProposalID"}
        reason: {type: string, enum: [booked_here, booked_another, booked_away, booked_out, details_differ]}
        action: {type: string, enum: [admit, identify, transfer, exchange, discharge]}
        obstacle: {type: string, description: Why the action cannot be taken now.}
        patient: {$ref: "#/components/schemas/Patient"}
        other:
          type: object
          description: The bed to which the patient has moved or, for booked_here, another that shows them.
          properties:
            unit: {type: string}
            bed: {type: string}
        elsewhere: {type: string, description: "The hospital's name for the place to which the patient has moved, if it is none of our beds."}
    Quality: {type: string, enum: [good, questionable, none]}
    Bed:
      type: object
      required: [unit, bed, spo2, pulse_rate, perfusion_index, spo2_quality, pulse_quality, respiration_rate, respiration_quality,
        current, signal_inadequate,
        late, alarms, pause_left, lost, revision, stay, standby, simulated, probe_not_validated]
      properties:
        unit: {type: string}
        bed: {type: string}
        spo2: {type: [number, "null"], description: Functional saturation in percent.}
        pulse_rate: {type: [number, "null"], description: In 1/min.}
        perfusion_index: {type: [number, "null"], description: Infrared modulation in percent.}
        spo2_quality: {$ref: "#/components/schemas/Quality"}
        pulse_quality: {$ref: "#/components/schemas/Quality"}
        respiration_rate: {type: [number, "null"], description: Breaths a minute. Its absence is no fault of the signal.}
        respiration_quality: {$ref: "#/components/schemas/Quality"}
        respiration_reason: {type: string, description: Why the breathing rate is not good., examples: [breathing_unclear, not_measured]}
        current: {type: boolean, description: "The bed has a value, and it is renewed in time."}
        signal_inadequate: {type: boolean, description: A value is in doubt or missing.}
        signal_quality: {type: integer, minimum: 1, maximum: 100, description: Absent if the signal is not rated.}
        reason: {type: string, description: "Why a value is not good, such as motion, probe_off, no_data, not_current or standby."}
        detail: {type: string, description: More about the reason in words.}
        spo2_age: {type: integer, description: How long ago a held SpO2 was measured.}
        pulse_age: {type: integer, description: How long ago a held pulse rate was measured.}
        update_period: {type: integer, description: The time between the last two new values.}
        measured: {type: string, format: date-time}
        pulse_only: {type: boolean, description: The source can give no SpO2.}
        spo2_only: {type: boolean, description: The source can give no pulse rate.}
        late: {type: boolean, description: The last reading took more than 1 s to reach the station.}
        alarms: {type: array, items: {$ref: "#/components/schemas/Alarm"}, description: "The bed's own, most urgent first."}
        pause_left: {type: number, description: What remains of an audio pause.}
        lost: {type: boolean, description: The alarm service has said nothing of the bed for 5 s.}
        revision: {$ref: "#/components/schemas/Revision"}
        stay: {type: string, description: "Names the patient's stay. It is empty only for a bed's first, begun by the first release."}
        patient: {$ref: "#/components/schemas/Patient"}
        admitted: {type: string, format: date-time}
        proposal: {$ref: "#/components/schemas/Proposal"}
        last_held:
          type: object
          description: Whom the bed was last known to hold, while the alarm patients_unconfirmed stands. The action join continues that stay.
          required: [unit, bed, stay, patient]
          properties:
            unit: {type: string}
            bed: {type: string}
            stay: {type: string}
            patient: {$ref: "#/components/schemas/Patient"}
            admitted: {type: string, format: date-time}
        standby: {type: boolean}
        settings: {$ref: "#/components/schemas/Settings"}
        oxygen: {$ref: "#/components/schemas/Oxygen"}
        target: {$ref: "#/components/schemas/Target"}
        pending: {type: array, items: {type: string}, description: The conditions whose limit a value is beyond while the alarm's delay runs.}
        standby_left: {type: number, description: "Seconds until the standby's time is over, and standby_overdue starts."}
        numbers_only: {type: boolean, description: The source sends no waveform.}
        custom_limits: {type: boolean, description: An alarm limit differs from that of settings.preset.}
        warnings:
          type: array
          description: Only in the answer to a command that may be a slip. Unless it was a dry run, it has been carried out.
          items:
            type: object
            required: [code, text]
            properties:
              code: {type: string, description: "unusual_limit, wrong_age, another_person, bed_in_use, duplicate_number or out_of_coverage."}
              text: {type: string}
        site_hours: {type: number, description: How many hours the probe has been at its site.}
        simulated: {type: boolean}
        probe_expired: {type: boolean}
        maintenance_overdue: {type: boolean}
        probe_not_validated: {type: boolean, description: "No study on people backs the probe's curve, or the probe is not known yet."}
        averaging_on_device: {type: boolean, description: "The source is a finished oximeter, whose averaging is set on the device. settings.averaging is kept for the patient's next source, and has no effect here."}
        device: {$ref: "#/components/schemas/Device"}
    Alarm:
      type: object
      required: [id, condition, priority, text, since, audible, urgency]
      properties:
        id: {type: string, description: The same from the alarm's start to its end.}
        bed: {type: string, description: Only in a unit's bed_alarms.}
        condition: {type: string, examples: [spo2_low, probe_off, unit_lost]}
        priority: {type: string, enum: [low, medium, high]}
        text: {type: string}
        why: {type: string}
        value: {type: number, description: The value at which a limit alarm fired.}
        limit: {type: number}
        doubtful: {type: boolean, description: That value was not good.}
        quantity: {type: string, examples: [spo2, pulse_rate], description: The key of a limit alarm's value in its bed.}
        latest: {type: number, description: "That value now, if the bed shows one."}
        latest_doubtful: {type: boolean}
        worst: {type: number, description: The value that has been furthest beyond the limit.}
        since: {type: string, format: date-time}
        ended: {type: string, format: date-time, description: "When the cause went: in a latched alarm, or a recurring one between two crossings."}
        episode: {type: string, description: The id of the first alarm of the event that this one continues.}
        recurring: {type: boolean, description: The alarm stands through repeated crossings of its limit.}
        crossings: {type: integer}
        notice: {type: boolean, description: "It is only shown, and must not sound or call anybody."}
        sounds_in: {type: number, description: The most seconds until a paused or acknowledged alarm sounds again.}
        latched: {type: boolean, description: "The cause has gone, and the alarm awaits a reset."}
        acknowledged: {type: boolean}
        audible: {type: boolean, description: "Whether it should sound, after pauses and acknowledgements."}
        urgency: {type: integer, description: "Orders a list of alarms, highest first: by priority, then the patient's before the equipment's, then present before latched. Notices come last."}
        offered: {type: array, items: {type: string}, description: "The nurses whose answer is awaited, in the order in which they were told."}
        accepted_by: {type: string, description: Who is going to it. That silences nothing.}
    Patient:
      type: object
      properties:
        id: {type: string, description: The hospital's number.}
        family: {type: string}
        given: {type: string}
        born: {type: string, format: date}
        sex: {type: string, enum: [female, male, other, ""]}
        visit: {type: string, description: The hospital's number for this admission.}
    Settings:
      type: object
      description: /api/v1/presets gives each setting's range.
      properties:
        preset: {type: string, description: The preset that the settings started from.}
        spo2_low: {type: integer}
        spo2_very_low: {type: integer}
        spo2_high: {type: integer, description: 100 turns it off.}
        pulse_low: {type: integer}
        pulse_high: {type: integer}
        respiration: {type: integer, description: 1 if the breathing rate is measured.}
        respiration_low: {type: integer, description: 0 turns it off.}
        respiration_high: {type: integer, description: 0 turns it off.}
        averaging: {type: integer, description: It has no effect on a bed with averaging_on_device.}
        alarm_delay: {type: integer, description: The longest that a limit alarm may wait.}
        sat_seconds: {type: integer, description: The allowance of depth times time; 0 is none.}
        not_current_after: {type: integer}
        no_pulse_high: {type: integer, description: The seconds without a pulse after which pulse_lost has high priority.}
        rate_delay: {type: integer, description: A shorter alarm_delay for the pulse and breathing limits; 0 is none.}
        recurring_hold: {type: integer, description: The seconds for which a recurring alarm stands after the last excursion that would alarm by itself; 0 turns it off.}
        dips_notice: {type: integer, description: The dips in an hour that give spo2_dips; 0 turns it off.}
        fall_notice: {type: integer, description: The points below the patient's baseline that give spo2_falling; 0 turns it off.}
    Device:
      type: object
      description: The bed's source. What it does not report is absent.
      required: [driver]
      properties:
        driver: {type: string}
        manufacturer: {type: string}
        model: {type: string}
        serial: {type: string}
        hardware: {type: string}
        firmware: {type: string}
        next_maintenance: {type: string, format: date}
        probe_expires: {type: string, format: date}
        probe_days_left: {type: integer}
        pulse_rate_accuracy:
          type: object
          description: The rms error in 1/min, from low to high, against the reference. Absent for a finished oximeter.
          properties:
            of: {type: string}
            arms: {type: number}
            low: {type: number}
            high: {type: number}
            reference: {type: string}
        site_hours: {type: number}
        averaging_on_device: {type: boolean}
        probe:
          type: object
          description: Absent where Plethora does not compute the SpO2.
          properties:
            name: {type: string}
            description: {type: string}
            curve: {type: array, items: {type: number}, description: "SpO2 as a polynomial in R, constant first."}
            population: {type: string}
            site: {type: string}
            red_nm: {type: integer}
            infrared_nm: {type: integer}
            site_hours: {type: number, description: The longest recommended time at one site.}
            validated: {type: boolean}
            provenance: {type: string}
            claims:
              type: array
              description: Only what a study supports.
              items:
                type: object
                properties:
                  of: {type: string, enum: [spo2, spo2_motion, spo2_low_perfusion, pulse_rate]}
                  arms: {type: number}
                  low: {type: number}
                  high: {type: number}
    Unit:
      type: object
      required: [unit, alarms, pause_left, lost, watched, simulated, beds, standby, bed_alarms]
      properties:
        unit: {type: string}
        alarms: {type: array, items: {$ref: "#/components/schemas/Alarm"}, description: Those of the unit itself.}
        pause_left: {type: number}
        lost: {type: boolean, description: Its alarm service has been silent for 5 s.}
        shifts:
          type: array
          description: The nurses who are on shift. While the unit is lost, they are as they last were.
          items:
            type: object
            required: [nurse, until]
            properties:
              nurse: {type: string}
              beds: {type: array, items: {type: string}}
              second_to: {type: array, items: {type: string}}
              in_charge: {type: boolean}
              until: {type: string, format: date-time}
        watched: {type: boolean, description: "A page with working sound, or the machine's own loudspeaker, is watching it at this station."}
        simulated: {type: boolean, description: At least one bed is simulated.}
        beds: {type: array, items: {type: string}}
        standby: {type: array, items: {type: string}, description: The beds that are in standby.}
        free: {type: array, items: {type: string}, description: The beds that can take a transfer.}
        remote: {type: boolean, description: "An ambulance, as its hospital sees it."}
        link:
          type: object
          description: Only aboard an ambulance. The live stream's state has it too.
          required: [state, backlog_s]
          properties:
            state: {type: string, enum: [connected, out_of_reach, unknown]}
            since: {type: string, format: date-time}
            backlog_s: {type: integer, description: The age of the oldest data that the hospital lacks.}
        battery:
          type: object
          description: That of the machine with the unit's probes, if it has one. The live stream's state has it too.
          properties:
            percent: {type: integer}
            in_use: {type: boolean}
            low: {type: boolean}
        bed_alarms: {type: array, items: {$ref: "#/components/schemas/Alarm"}, description: Most urgent first.}
    Role: {type: string, enum: [viewer, clinician, administrator]}
    User:
      type: object
      required: [name, role, units]
      properties:
        name: {type: string}
        role: {$ref: "#/components/schemas/Role"}
        units: {type: array, items: {type: string}, description: Empty means all.}
        tokens: {type: array, items: {type: string}, description: The labels of the user's API tokens.}
        open: {type: boolean, description: "Only of a session: the station has no users."}
    Course:
      type: object
      description: One entry for each step, null where there is no value.
      required: [min, mean, max, good_min]
      properties:
        min: {type: array, items: {type: [number, "null"]}, description: "The lowest that was shown, doubtful or not."}
        mean: {type: array, items: {type: [number, "null"]}}
        max: {type: array, items: {type: [number, "null"]}}
        good_min: {type: array, items: {type: [number, "null"]}, description: The lowest good value.}
    Limits:
      type: array
      description: The settings in force at the start, and each change. Each also has from, the time at which it began.
      items: {type: object}
    Oxygen:
      type: object
      description: Any device but air needs a flow, a percentage or both.
      properties:
        device: {type: string, enum: [air, nasal_cannula, simple_mask, venturi_mask, reservoir_mask, high_flow, cpap, bag_mask, ventilator, other]}
        flow: {type: number, minimum: 0.01, maximum: 80, description: Litres a minute.}
        percent: {type: integer, minimum: 21, maximum: 100}
    Target:
      type: object
      description: From 60 to 100 %, both ends included. 0 and 0 mean no target.
      properties:
        low: {type: integer}
        high: {type: integer}
    OxygenChanges: {type: array, items: {type: object}, description: "Each is an Oxygen with the time `from` which it held. Without a device, none was charted."}
    Targets: {type: array, items: {type: object}, description: Each is a Target with the time `from` which it held.}
    Notes:
      type: array
      items:
        type: object
        description: It has a text, which may name the patient, or a mark.
        properties:
          id: {type: string}
          at: {type: string, format: date-time, description: The moment that it is about.}
          text: {type: string}
          mark: {type: string}
          by: {type: string}
          written: {type: string, format: date-time}
    AlarmLoad:
      type: object
      description: The alarms of one bed, or of one condition.
      properties:
        bed: {type: string}
        condition: {type: string}
        text: {type: string}
        count: {type: integer}
        high: {type: integer}
        medium: {type: integer}
        low: {type: integer}
        total_s: {type: integer, description: For how long their causes were present.}
    Episode:
      type: object
      description: An unbroken time for which one kind of trouble was in alarm. Its condition, priority, text and why are those of its gravest moment.
      required: [id, condition, priority, text, start]
      properties:
        id: {type: string}
        condition: {type: string}
        priority: {type: string, enum: [low, medium, high]}
        text: {type: string}
        why: {type: string}
        conditions: {type: array, items: {type: string}, description: All that it went through.}
        alarms: {type: array, items: {type: string}, description: The ids of the alarms that signalled it.}
        physiological: {type: boolean}
        notice: {type: boolean, description: It made no sound.}
        crossings: {type: integer, description: The dips that a recurring alarm stood for.}
        limit: {type: number}
        bed: {type: string}
        start: {type: string, format: date-time}
        end: {type: string, format: date-time, description: When its cause went. Absent while that lasts.}
        worst:
          type: object
          properties:
            value: {type: number}
            unit: {type: string}
            at: {type: string, format: date-time}
            high: {type: boolean, description: "It is the highest value, not the lowest."}
            doubtful: {type: boolean}
        answered: {type: string, format: date-time}
        answered_by: {type: string}
        answer: {type: string, enum: [acknowledged, accepted, paused, reset]}
    Signalled:
      description: One alarm from its start to its end or reset. To show people what happened, use episodes.
      type: object
      required: [id, condition, priority, text, start]
      properties:
        id: {type: string}
        condition: {type: string}
        priority: {type: string, enum: [low, medium, high], description: The highest that it reached.}
        text: {type: string}
        why: {type: string}
        value: {type: number}
        limit: {type: number}
        bed: {type: string, description: Absent for an alarm of the whole unit.}
        start: {type: string, format: date-time}
        latched: {type: string, format: date-time, description: "When its cause went, if it then waited for a reset."}
        end: {type: string, format: date-time}
        acknowledged: {type: string, format: date-time}
        acknowledged_by: {type: string}
paths:
  /healthz:
    get:
      operationId: getHealth
      summary: Whether the process is healthy
      x-role: anybody
      security: []
      responses:
        "200":
          description: It is.
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Prometheus metrics
      x-role: viewer
      responses:
        "200":
          description: The metrics.
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/openapi.yaml:
    get:
      operationId: getOpenAPI
      summary: This file
      x-role: anybody
      security: []
      responses:
        "200":
          description: This file.
          content: {application/yaml: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/session:
    get:
      operationId: getSession
      summary: Who is calling
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/User"}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: logIn
      summary: Log in, and get a session cookie in place of any that was sent
      x-role: anybody
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [name, password]
              properties:
                name: {type: string}
                password: {type: string, format: password}
                monitoring: {type: array, items: {type: string}, description: "Units that the user must see, or else the log-in is refused with 403 and the present session goes on."}
      responses:
        "200": {$ref: "#/components/responses/User"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: logOut
      summary: Log out
      x-role: anybody
      security: []
      responses:
        "204": {description: The session has ended.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/session/password:
    put:
      operationId: changePassword
      summary: Change one's own password
      description: It ends all the user's sessions, and replaces the caller's cookie. A wrong current password gives 403, and is throttled as a log-in is.
      x-role: viewer
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [current, new]
              properties:
                current: {type: string, format: password}
                new: {type: string, format: password}
      responses:
        "204": {description: The password is changed.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/patients/search:
    post:
      operationId: findPatients
      summary: Find present and past patients by name or number
      description: It changes nothing, and is a POST so that no name is in an address. With a unit, bed and stay that it gives, the routes of the record answer even if the bed has gone.
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/units"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [text]
              properties:
                text: {type: string, description: "Up to 200 bytes. Each word must be a part of the name, the id or the visit, case, accents and punctuation aside."}
      responses:
        "200":
          description: At most 50 stays. Whole numbers and family names come first; among those the present, and then the latest.
          content:
            application/json:
              schema:
                type: object
                properties:
                  patients:
                    type: array
                    items:
                      type: object
                      properties:
                        unit: {type: string}
                        bed: {type: string, description: The last that the stay had in the units searched.}
                        stay: {type: string}
                        patient: {$ref: "#/components/schemas/Patient"}
                        present: {type: boolean}
                        since: {type: string, format: date-time}
                        until: {type: string, format: date-time, description: When the last thing was recorded of a stay that is not present.}
                        simulated: {type: boolean}
                        record: {type: string, description: The same for the parts of a stay that transfers and joins link.}
                        handed_over: {type: string, format: date-time, description: When a ward took this stay over from an ambulance.}
                  truncated: {type: boolean, description: More match.}
                  unsearched: {type: array, items: {type: string}, description: Units whose record did not answer within 10 s. Their present patients are listed all the same.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/handover:
    parameters: [{$ref: "#/components/parameters/unit"}]
    get:
      operationId: getUnitHandover
      summary: Each present patient's report and trend, worst first
      description: By default the last 12 hours, and at most 24.
      x-role: viewer
      parameters:
        - {name: from, in: query, schema: {type: string, format: date-time}}
        - {name: to, in: query, schema: {type: string, format: date-time}}
        - {$ref: "#/components/parameters/last"}
        - {name: bed, in: query, description: Only this bed., schema: {type: string}}
        - {name: stay, in: query, description: "With bed, an earlier stay at it.", schema: {type: string}}
      responses:
        "200":
          description: |
            First come the patients of whom no good SpO2 (or pulse rate, if that is all their source gives) is known. The others follow by
            the highest priority of their own alarms, then by time below the target or the low limit, then by time unmonitored.
          content:
            application/json:
              schema:
                type: object
                properties:
                  unit: {type: string}
                  from: {type: string, format: date-time}
                  to: {type: string, format: date-time}
                  empty: {type: array, items: {type: string}, description: Beds with no named patient and no value in the period.}
                  patients:
                    type: array
                    items:
                      type: object
                      properties:
                        bed: {type: string}
                        stay: {type: string}
                        patient: {$ref: "#/components/schemas/Patient"}
                        standby: {type: boolean}
                        unconfirmed: {type: boolean, description: It is not certain who is in the bed.}
                        left: {type: boolean, description: It is an earlier stay.}
                        lost: {type: boolean, description: "The unit is out of reach, so this is its last known patient, and the record may lack the latest."}
                        report: {type: object, description: As the bed's report route gives it.}
                        trend: {type: object, description: As the bed's trend route gives it.}
                        error: {type: string, description: Why there is no report.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/alarms:
    parameters: [{$ref: "#/components/parameters/unit"}]
    get:
      operationId: getAlarmHistory
      summary: A unit's past alarms, its noisiest beds and its times to answer
      description: By default the last 12 hours, and at most 31 days. Alarm tests and notices are left out unless condition asks for them.
      x-role: viewer
      parameters:
        - {name: from, in: query, schema: {type: string, format: date-time}}
        - {name: to, in: query, schema: {type: string, format: date-time}}
        - {$ref: "#/components/parameters/last"}
        - {name: bed, in: query, schema: {type: string}}
        - {name: priority, in: query, description: The highest that the alarm reached., schema: {type: string, enum: [high, medium, low]}}
        - {name: cause, in: query, schema: {type: string, enum: [patient, equipment, unit]}}
        - {name: condition, in: query, schema: {type: string}}
      responses:
        "200":
          description: The figures count every alarm that passes the filters and was present during the period.
          content:
            application/json:
              schema:
                type: object
                properties:
                  from: {type: string, format: date-time}
                  to: {type: string, format: date-time}
                  simulated: {type: boolean}
                  total: {type: integer}
                  truncated: {type: boolean}
                  alarms:
                    type: array
                    description: The newest 2,000 episodes, newest first. Their worst values are only those that the alarms gave.
                    items:
                      allOf:
                        - {$ref: "#/components/schemas/Episode"}
                        - type: object
                          properties:
                            stay: {type: string}
                            patient: {$ref: "#/components/schemas/Patient"}
                            cause: {type: string, enum: [patient, equipment, unit]}
                  beds: {type: array, items: {$ref: "#/components/schemas/AlarmLoad"}, description: The noisiest first.}
                  conditions: {type: array, items: {$ref: "#/components/schemas/AlarmLoad"}, description: The commonest first.}
                  answers:
                    type: array
                    items:
                      type: object
                      properties:
                        priority: {type: string, enum: [high, medium, low]}
                        count: {type: integer}
                        answered: {type: integer}
                        median_s: {type: [number, "null"], description: "Of those that were answered, as are p90_s and longest_s."}
                        p90_s: {type: [number, "null"]}
                        longest_s: {type: [number, "null"]}
                        longest_unanswered_s: {type: [number, "null"]}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/system:
    get:
      operationId: getSystem
      summary: The station's identity and clock
      x-role: viewer
      responses:
        "200":
          description: The station.
          content:
            application/json:
              schema:
                type: object
                properties:
                  model: {type: string}
                  software_version: {type: string}
                  clock: {type: string, format: date-time}
                  time_zone: {type: string, examples: [CET]}
                  utc_offset: {type: string, examples: ["+01:00"]}
                  clock_synchronised: {type: string, enum: ["yes", "no", unknown], description: "Whether a time service keeps the clock, as the kernel tells."}
                  clock_last_set: {type: string, description: "The time of the last step of 5 s or more since the station started, or else unknown."}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/presets:
    get:
      operationId: getPresets
      summary: The presets, and the range of each setting
      x-role: viewer
      responses:
        "200":
          description: The presets and ranges.
          content:
            application/json:
              schema:
                type: object
                properties:
                  presets: {type: array, items: {$ref: "#/components/schemas/Settings"}}
                  ranges:
                    type: array
                    items:
                      type: object
                      properties:
                        key: {type: string}
                        label: {type: string}
                        unit: {type: string}
                        lowest: {type: integer}
                        highest: {type: integer}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/beds:
    get:
      operationId: listBeds
      summary: Every configured bed, whether or not it sends
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/units"}]
      responses:
        "200":
          description: The beds, in the order of the configuration.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Bed"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units:
    get:
      operationId: listUnits
      summary: The units and their alarms
      x-role: viewer
      parameters: [{$ref: "#/components/parameters/units"}]
      responses:
        "200":
          description: The units.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Unit"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/live:
    get:
      operationId: streamLive
      summary: The live stream, as server-sent events or over a WebSocket
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/units"}
        - name: detail
          in: query
          description: Only summaries of units; beds with their waveforms; or those and one unit's raw waveforms.
          schema: {type: string, enum: [summary, beds, raw], default: beds}
      responses:
        "200":
          description: Events named heartbeat, state, readings, frames, summary and error, as docs/api.md describes them.
          content: {text/event-stream: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/watching:
    post:
      operationId: confirmWatching
      summary: Confirm, for 6 s, that the caller shows these units and can sound their alarms
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/units"}
        - name: mine
          in: query
          description: If present, the caller sounds only their own beds. They can then be told of an alarm, but watch no unit.
          schema: {type: string}
      responses:
        "204": {description: It is noted.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/loudspeaker/pause:
    post:
      operationId: pauseLoudspeaker
      summary: Silence for 2 min, on the machine's own loudspeaker, the present unit_lost of these units
      x-role: clinician
      parameters: [{$ref: "#/components/parameters/units"}]
      responses:
        "204": {description: It is paused.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/loudspeaker/unpause:
    post:
      operationId: unpauseLoudspeaker
      summary: End that pause
      x-role: clinician
      parameters: [{$ref: "#/components/parameters/units"}]
      responses:
        "204": {description: It has ended.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/users:
    get:
      operationId: listUsers
      summary: The users whose units lie within the caller's
      x-role: administrator
      responses:
        "200":
          description: The users.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/User"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/users/{name}:
    parameters: [{name: name, in: path, required: true, schema: {type: string}}]
    put:
      operationId: putUser
      summary: Add or change a user
      x-role: administrator
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [role, units]
              properties:
                role: {$ref: "#/components/schemas/Role"}
                units: {type: array, items: {type: string}, description: Empty means all.}
                password: {type: string, format: password, description: By default it stays as it is.}
      responses:
        "200": {$ref: "#/components/responses/User"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: deleteUser
      summary: Remove a user
      x-role: administrator
      responses:
        "204": {description: The user is gone.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}:
    parameters: [{$ref: "#/components/parameters/unit"}]
    get:
      operationId: getUnit
      summary: One unit and its alarms
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/pause:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: pauseUnit
      summary: Pause the sound of the unit's own alarms for 2 min; a new or worse alarm sounds anyway
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/unpause:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: unpauseUnit
      summary: End the pause of the unit's own alarms
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/acknowledge:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: acknowledgeUnit
      summary: Acknowledge the unit's own alarms
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Alarms"}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/take_beds:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: takeBeds
      summary: Begin the caller's shift, or replace its beds and its end
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [duty]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                duty:
                  type: object
                  description: Each part is taken from whoever had it. Give at least one.
                  required: [minutes]
                  properties:
                    beds: {type: array, items: {type: string}, description: Their alarms go to the caller first.}
                    second_to: {type: array, items: {type: string}, description: Their alarms go to the caller second.}
                    in_charge: {type: boolean}
                    minutes: {type: integer, minimum: 1, maximum: 1440, description: How long the shift lasts from now.}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/end_shift:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: endShift
      summary: End the caller's shift
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/accept:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: acceptUnit
      summary: Accept the unit's own alarms, which silences nothing
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Alarms"}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/decline:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: declineUnit
      summary: Decline the unit's own alarms, or withdraw an acceptance
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Alarms"}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/reset:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: resetUnit
      summary: Reset those of the unit's own alarms that are latched
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Alarms"}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/confirm:
    parameters: [{$ref: "#/components/parameters/unit"}]
    post:
      operationId: confirmUnit
      summary: Say that the patient of a bed that left the configuration is cared for
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Unit"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    get:
      operationId: getBed
      summary: One bed
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/pause:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: pauseBed
      summary: Pause the sound of the bed's alarms for 2 min; a new or worse alarm sounds anyway
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/unpause:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: unpauseBed
      summary: End the pause of the bed's alarms
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/acknowledge:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: acknowledgeBed
      summary: Acknowledge the bed's alarms
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Alarms"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/accept:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: acceptBed
      summary: Accept the bed's alarms, which silences nothing
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Alarms"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/decline:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: declineBed
      summary: Decline the bed's alarms, or withdraw an acceptance
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Alarms"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/reset:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: resetBed
      summary: Reset those of the bed's alarms that are latched
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Alarms"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/test:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: testAlarms
      summary: Test the low, medium and high signals at every station
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/configure:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: configureBed
      summary: Apply a preset, then change settings
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [revision]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                dry_run: {$ref: "#/components/schemas/DryRun"}
                preset: {type: string}
                set:
                  type: object
                  additionalProperties: {type: [number, string]}
                  examples: [{spo2_low: 88, averaging: 4s}]
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/admit:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: admitPatient
      summary: Begin a new stay in a free bed
      x-role: clinician
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                dry_run: {$ref: "#/components/schemas/DryRun"}
                patient: {$ref: "#/components/schemas/Patient"}
                preset: {type: string}
                proposal: {$ref: "#/components/schemas/ProposalID"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/arrivals:
    parameters: [{$ref: "#/components/parameters/unit"}]
    get:
      operationId: listArrivals
      summary: An ambulance's patients whom a ward may take over
      x-role: clinician
      responses:
        "200":
          description: For each bed, whom it was last heard to hold, and then its stays of the last 24 hours.
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [bed, stay]
                  properties:
                    bed: {type: string}
                    stay: {type: string}
                    patient: {$ref: "#/components/schemas/Patient"}
                    settings: {$ref: "#/components/schemas/Settings"}
                    since: {type: string, format: date-time}
                    until: {type: string, format: date-time, description: When they were last heard of. Absent while they are aboard and in coverage.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/take_over:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: takeOverPatient
      summary: Take one of an ambulance's arrivals into this bed, and join the two records
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [from]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                dry_run: {$ref: "#/components/schemas/DryRun"}
                from:
                  type: object
                  description: The user must see this unit too.
                  required: [unit, bed, stay]
                  properties:
                    unit: {type: string}
                    bed: {type: string}
                    stay: {type: string}
                preset: {type: string, description: "By default the crew's limits, or the bed's own if a patient has been admitted to it or named."}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/identify:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: identifyPatient
      summary: Name or correct the patient of the present stay
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [revision, patient]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                dry_run: {$ref: "#/components/schemas/DryRun"}
                patient: {$ref: "#/components/schemas/Patient"}
                proposal: {$ref: "#/components/schemas/ProposalID"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/confirm:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: confirmBed
      summary: End patients_unconfirmed, saying that the patient and the limits are as shown
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/join:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: joinStays
      summary: End patients_unconfirmed, saying that the patient is the one of last_held, whose stay then goes on
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [revision]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/standby:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: standBy
      summary: Stop monitoring until a pulse appears again, or give the standby a new time
      x-role: clinician
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                minutes: {type: integer, minimum: 1, maximum: 720, description: "When standby_overdue reminds the staff. Without it, that is after 60 for a named patient."}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/resume:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: resume
      summary: End standby
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/transfer:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: transferPatient
      summary: Move the stay to a free bed; the caller needs access to both units
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [to_bed]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                to_unit: {type: string, description: By default the same unit.}
                to_bed: {type: string}
                proposal: {$ref: "#/components/schemas/ProposalID"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/discharge:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: dischargePatient
      summary: End the stay
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Proposed"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/exchange:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: exchangePatients
      summary: Let two patients of a unit change beds, as the bed's proposal says; it needs that proposal's id
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Proposed"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/dismiss:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: dismissProposal
      summary: Turn down the bed's proposal; it needs that proposal's id
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Proposed"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/probe_moved:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: moveProbe
      summary: Restart the time at the probe's site
      x-role: clinician
      requestBody: {$ref: "#/components/requestBodies/Plain"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/note:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: addNote
      summary: Write a note in the record
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [note]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                note: {type: string, minLength: 1, maxLength: 500, description: One line of free text.}
                minutes_ago: {type: integer, minimum: 0, maximum: 1440, description: "Dates it back, but not to before the stay."}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/mark:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: addMark
      summary: Mark a moment in the record
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [mark]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                mark: {type: string, enum: [event, medicine, nebuliser, suction, turned, departed, arrived]}
                minutes_ago: {type: integer, minimum: 0, maximum: 1440, description: "Dates it back, but not to before the stay."}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/oxygen:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: setOxygen
      summary: Chart what the patient breathes from now on
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [oxygen]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                oxygen: {$ref: "#/components/schemas/Oxygen"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/target:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    post:
      operationId: setTarget
      summary: Set the target range of SpO2, which sounds no alarm
      x-role: clinician
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [target]
              properties:
                id: {$ref: "#/components/schemas/CommandID"}
                revision: {$ref: "#/components/schemas/Revision"}
                target: {$ref: "#/components/schemas/Target"}
      responses:
        "200": {$ref: "#/components/responses/Bed"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/stays:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    get:
      operationId: listStays
      summary: The recorded stays at a bed
      x-role: viewer
      responses:
        "200":
          description: Newest first.
          content:
            application/json:
              schema:
                type: object
                properties:
                  stays:
                    type: array
                    items:
                      type: object
                      properties:
                        unit: {type: string}
                        bed: {type: string}
                        stay: {type: string}
                        patient: {$ref: "#/components/schemas/Patient"}
                        since: {type: string, format: date-time}
                        until: {type: string, format: date-time}
                        handed_over: {type: string, format: date-time, description: When a ward took this ambulance's patient over.}
                        simulated: {type: boolean}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/trend:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    get:
      operationId: getTrend
      summary: The measured values in equal steps, each with its lowest value
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/stay"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/last"}
        - {name: points, in: query, description: The most steps., schema: {type: integer, minimum: 1, maximum: 5000, default: 600}}
      responses:
        "200":
          description: The trend.
          content:
            application/json:
              schema:
                type: object
                properties:
                  from: {type: string, format: date-time}
                  to: {type: string, format: date-time}
                  step_s: {type: integer}
                  simulated: {type: boolean}
                  spo2: {$ref: "#/components/schemas/Course"}
                  pulse_rate: {$ref: "#/components/schemas/Course"}
                  respiration_rate: {$ref: "#/components/schemas/Course"}
                  questionable: {type: array, items: {type: boolean}, description: Whether an SpO2 or a pulse rate of the step was in doubt.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/events:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    get:
      operationId: getHistory
      summary: Alarms, settings and operators' actions
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/stay"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/last"}
      responses:
        "200":
          description: Oldest first, at most 2,000 in each list.
          content:
            application/json:
              schema:
                type: object
                properties:
                  from: {type: string, format: date-time}
                  to: {type: string, format: date-time}
                  episodes: {type: array, items: {$ref: "#/components/schemas/Episode"}, description: The patient's own.}
                  alarms: {type: array, items: {$ref: "#/components/schemas/Signalled"}, description: With those of the whole unit.}
                  notes: {$ref: "#/components/schemas/Notes"}
                  oxygen: {$ref: "#/components/schemas/OxygenChanges"}
                  targets: {$ref: "#/components/schemas/Targets"}
                  events: {type: array, items: {type: object}, description: "Each has id, type and at, and may have bed, by, why, changes and settings."}
                  limits: {$ref: "#/components/schemas/Limits"}
                  truncated: {type: boolean, description: Older ones were left out.}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/waveform:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    get:
      operationId: getWaveform
      summary: Up to 5 minutes of raw samples, with the values shown
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/stay"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/last"}
      responses:
        "200":
          description: The waveform.
          content:
            application/json:
              schema:
                type: object
                properties:
                  from: {type: string, format: date-time}
                  to: {type: string, format: date-time}
                  simulated: {type: boolean}
                  strips: {type: array, items: {type: object}, description: "Runs without a gap. Each has start, rate, and either red and ir, or pleth."}
                  readings: {type: array, items: {type: object}, description: "Each second's at and reason, and spo2, pulse_rate and respiration_rate with their qualities. computed_afterwards is true for values that were computed after an outage, and not shown at the time."}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/report:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    get:
      operationId: getReport
      summary: The figures of a stay
      x-role: viewer
      parameters:
        - {$ref: "#/components/parameters/stay"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/last"}
      responses:
        "200":
          description: Figures count good values only, rounded to whole numbers.
          content:
            application/json:
              schema:
                type: object
                properties:
                  from: {type: string, format: date-time}
                  to: {type: string, format: date-time}
                  patient: {$ref: "#/components/schemas/Patient"}
                  beds: {type: array, items: {type: object}, description: "Each has unit, bed and since."}
                  simulated: {type: boolean}
                  total_s: {type: integer, description: "The sum of good_s, questionable_s and unmonitored_s."}
                  good_s: {type: integer}
                  questionable_s: {type: integer}
                  unmonitored_s: {type: integer}
                  standby_s: {type: integer, description: A part of unmonitored_s.}
                  pulse_rate: {type: object, description: "good_s, min, mean, max, and below_range_s, in_range_s and above_range_s by the alarm limits; first, lowest, highest and latest, each with value and at; apart from those, questionable_s and questionable_min."}
                  respiration_rate: {type: object, description: As pulse_rate.}
                  spo2:
                    type: object
                    description: |
                      As pulse_rate, and below_90_s, at_or_below_88_s, below_85_s, below_80_s, questionable_below_90_s, desaturation_definition,
                      desaturations (each with drop, count and per_hour), target (below_s, in_s, above_s and above_on_oxygen_s),
                      histogram (spo2 and seconds for each whole percent) and bands (each with low, high and seconds).
                  alarms: {type: array, items: {type: object}, description: "Counts of episodes. Each has condition, text, priority, physiological, count and total_s."}
                  episodes: {type: array, items: {$ref: "#/components/schemas/Episode"}, description: "The newest 2,000."}
                  gaps: {type: array, items: {type: object}, description: "The 200 longest times of 30 s or more without a value. Each has from, to and reason."}
                  gap_count: {type: integer}
                  notes: {$ref: "#/components/schemas/Notes"}
                  oxygen: {$ref: "#/components/schemas/OxygenChanges"}
                  targets: {$ref: "#/components/schemas/Targets"}
                  limits: {$ref: "#/components/schemas/Limits"}
                  devices: {type: array, items: {$ref: "#/components/schemas/Device"}}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/units/{unit}/beds/{bed}/export:
    parameters: [{$ref: "#/components/parameters/unit"}, {$ref: "#/components/parameters/bed"}]
    get:
      operationId: exportStay
      summary: Download a stay
      x-role: clinician
      parameters:
        - {$ref: "#/components/parameters/stay"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/last"}
        - {name: format, in: query, schema: {type: string, enum: [csv, edf, wfdb], default: csv}}
        - {name: anonymous, in: query, description: Leave out identities and the text of notes., schema: {type: boolean, default: false}}
      responses:
        "200":
          description: The file; for wfdb a zip archive of both files. If it fails midway, the connection is broken.
          content: {text/csv: {}, application/octet-stream: {}, application/zip: {}}
        default: {$ref: "#/components/responses/Refusal"}
