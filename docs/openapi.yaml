openapi: 3.0.3
info:
  title: Tocsin OAM
  version: "1"
  description: >-
    What an OAM system pulls from a Tocsin agent. Every route is read-only.
    The routes under /api answer in JSON, or for "Accept: application/msgpack" in
    MessagePack with the same names and values. Fields and the values of
    enumerations may be added. Strings may hold a peer's text, so escape them
    before showing them. Errors are one line of plain text.
servers:
  - url: /
security:
  - token: []
  - {} # if the agent has no oam.token_file
paths:
  /:
    get:
      operationId: page
      summary: The status page, which asks for the token if it needs one
      security: []
      responses:
        "200":
          description: The page
          content:
            text/html: {schema: {type: string}}
  /openapi.yaml:
    get:
      operationId: openapi
      summary: This file
      security: []
      responses:
        "200":
          description: The description
          content:
            application/yaml: {schema: {type: string}}
  /healthz:
    get:
      operationId: health
      summary: Whether the agent runs and is not stuck
      security: []
      responses:
        "200": {$ref: "#/components/responses/OK"}
        "503": {$ref: "#/components/responses/NotOK"}
  /readyz:
    get:
      operationId: readiness
      summary: Whether a warning could get from the core network to the air
      security: []
      responses:
        "200": {$ref: "#/components/responses/OK"}
        "503": {$ref: "#/components/responses/NotOK"}
  /metrics:
    get:
      operationId: metrics
      summary: Metrics
      responses:
        "200":
          description: The Prometheus text format, version 0.0.4
          content:
            text/plain: {schema: {type: string}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "503": {$ref: "#/components/responses/Busy"}
  /api/v1/status:
    get:
      operationId: status
      summary: Links, cells and broadcasts
      parameters:
        - name: limit
          in: query
          description: The most broadcasts to list; by default all. With 0 the answer is as cheap as /metrics.
          schema: {type: integer, minimum: 0}
      responses:
        "200":
          description: The status
          content:
            application/json: {schema: {$ref: "#/components/schemas/Status"}}
            application/msgpack: {schema: {$ref: "#/components/schemas/Status"}}
        "400": {$ref: "#/components/responses/BadParameter"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "503": {$ref: "#/components/responses/Busy"}
  /api/v1/alarms:
    get:
      operationId: alarms
      summary: The standing alarms and the latest cleared ones
      responses:
        "200":
          description: The alarms
          content:
            application/json: {schema: {$ref: "#/components/schemas/Alarms"}}
            application/msgpack: {schema: {$ref: "#/components/schemas/Alarms"}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "503": {$ref: "#/components/responses/Busy"}
  /api/v1/events:
    get:
      operationId: events
      summary: One page of the audit trail, oldest first
      parameters:
        - name: after
          in: query
          description: 0 at first, and from then on the last page's "next".
          schema: {type: integer, format: int64, minimum: 0, default: 0}
        - name: limit
          in: query
          description: The most events in the page.
          schema: {type: integer, minimum: 1, maximum: 500, default: 500}
      responses:
        "200":
          description: The page
          content:
            application/json: {schema: {$ref: "#/components/schemas/Events"}}
            application/msgpack: {schema: {$ref: "#/components/schemas/Events"}}
        "400": {$ref: "#/components/responses/BadParameter"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "503": {$ref: "#/components/responses/Busy"}
  /api/v1/history:
    get:
      operationId: history
      summary: Which cells sent which text, when and how often
      parameters:
        - {name: id, in: query, description: Only this message identifier., schema: {type: integer, minimum: 0, maximum: 65535}}
        - {name: since, in: query, description: Only what had not ended by then., schema: {type: string, format: date-time}}
        - {name: real, in: query, description: Only real warnings., schema: {type: boolean, default: false}}
        - {name: format, in: query, description: For a client that cannot send an Accept header., schema: {type: string, enum: [csv, json]}}
      responses:
        "200":
          description: The records. CSV has a row for each cell of each.
          content:
            application/json: {schema: {$ref: "#/components/schemas/History"}}
            application/msgpack: {schema: {$ref: "#/components/schemas/History"}}
            text/csv: {schema: {type: string}}
        "400": {$ref: "#/components/responses/BadParameter"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "503": {$ref: "#/components/responses/Busy"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  responses:
    OK:
      description: The word "ok"
      content:
        text/plain: {schema: {type: string}}
    NotOK:
      description: The reason, which a client without a needed token is not told
      content:
        text/plain: {schema: {type: string}}
    BadParameter:
      description: Which parameter is wrong, and why
      content:
        text/plain: {schema: {type: string}}
    Unauthorized:
      description: The token is missing or wrong
      content:
        text/plain: {schema: {type: string}}
    Busy:
      description: Other clients held this route for 10 s
      content:
        text/plain: {schema: {type: string}}
  schemas:
    Technology:
      type: string
      enum: [gsm, umts, lte]
    Result:
      type: string
      description: With "partial", some cells refused. A "duplicate" is a copy from another MME.
      enum: [ok, partial, failed, duplicate, foreign]
    Severity:
      type: string
      description: The perceived severity of ITU-T X.733.
      enum: [critical, major, minor, warning, cleared]
    AlarmKind:
      type: string
      enum: [cell_down, link_down, core_unreachable, overloaded, store_failing, reload_failed, identity_mismatch, dialect_mismatch, listen_failed, warning_refused, warning_expired, warning_stuck, stack_unreadable, virtual_radio, rsl_on_loopback, certificate_expiring]
    EventType:
      type: string
      description: The event type of ITU-T X.733.
      enum: [communicationsAlarm, qualityOfServiceAlarm, processingErrorAlarm, equipmentAlarm]
    Gravity:
      type: string
      description: By the message identifier. The first three are real warnings.
      enum: [extreme, severe, advisory, test, ordinary]
    EventKind:
      type: string
      enum: [started, stopped, reloaded, request, first_aired, ended, alarm_raised, alarm_cleared]
    SlotUse:
      type: string
      enum: [idle, message, schedule, missed]
    Status:
      type: object
      required: [site, version, started, time, ready, links, cells, broadcasts, requests, radios, store]
      properties:
        site: {$ref: "#/components/schemas/Site"}
        version: {type: string}
        started: {type: string, format: date-time}
        time: {type: string, format: date-time, description: The agent's clock.}
        ready: {type: boolean, description: As /readyz says.}
        reason: {type: string, description: Why it is not ready.}
        links: {type: array, items: {$ref: "#/components/schemas/Link"}}
        cells: {type: array, items: {$ref: "#/components/schemas/Cell"}}
        broadcasts: {type: array, items: {$ref: "#/components/schemas/Broadcast"}, description: The gravest first.}
        requests: {type: array, items: {$ref: "#/components/schemas/Requests"}}
        radios: {type: array, items: {$ref: "#/components/schemas/Radio"}}
        store: {$ref: "#/components/schemas/Store"}
        relay: {$ref: "#/components/schemas/Relay"}
        certificates: {type: array, items: {$ref: "#/components/schemas/Certificate"}}
    Site:
      type: object
      required: [name]
      properties:
        name: {type: string}
        labels: {type: object, additionalProperties: {type: string}}
    Relay:
      type: object
      description: What holds the inline links, if there are any.
      required: [separate, version, older, started]
      properties:
        separate: {type: boolean, description: "It is a process of its own, so calls outlive the agent."}
        version: {type: string}
        older: {type: boolean, description: An update of the agent has left it running.}
        started: {type: string, format: date-time}
    Certificate:
      type: object
      required: [key, expires]
      properties:
        key: {type: string, description: The setting that names its file.}
        expires: {type: string, format: date-time}
    Link:
      type: object
      description: The connection to the CBC or to one MME.
      required: [technology, name, up, since, connects, malformed, tolerated]
      properties:
        technology: {$ref: "#/components/schemas/Technology"}
        name: {type: string, description: The configured address.}
        peer: {type: string, description: "The CBC's address, or the name that the MME gave."}
        up: {type: boolean}
        since: {type: string, format: date-time}
        reason: {type: string, description: Why it is down.}
        connects: {type: integer, format: int64}
        malformed: {type: integer, format: int64, description: Messages answered with a protocol error.}
        tolerated: {type: integer, format: int64, description: Messages accepted although they bend a rule.}
    Cell:
      type: object
      required: [technology, name, up, channels]
      properties:
        technology: {$ref: "#/components/schemas/Technology"}
        name: {type: string, description: The CGI or ECGI., example: 001-01-23-1}
        up: {type: boolean}
        reason: {type: string, description: Why it is down.}
        channels: {type: array, items: {$ref: "#/components/schemas/Channel"}}
    Channel:
      type: object
      description: One of a cell's ways to the handsets.
      required: [name, messages, load, background_load, broadcasts, missed_slots, timeline, slot, slot_seconds]
      properties:
        name: {type: string, description: "basic, extended or paging on GSM; sib10, sib11 or sib12 on LTE."}
        messages: {type: integer, description: How many are being broadcast.}
        load: {type: number, description: "The share of the airtime that is asked for. Above 1, periods cannot be kept."}
        background_load: {type: number, description: The share that background messages ask for.}
        drx_period: {type: integer, description: "The DRX schedule period in slots, if DRX is on."}
        broadcasts: {type: integer, format: int64, description: Whole messages sent since the start.}
        missed_slots: {type: integer, format: int64, description: "Slots that passed unplanned, or whose contents the radio lost."}
        timeline:
          type: array
          description: The latest slots, oldest first. On LTE a slot is a SIB1 period.
          items: {$ref: "#/components/schemas/Slot"}
        slot: {type: integer, format: int64, description: The number of slots so far.}
        slot_seconds: {type: number, description: The length of one slot in radio time.}
    Slot:
      type: object
      required: [use]
      properties:
        use: {$ref: "#/components/schemas/SlotUse"}
        id: {type: integer, description: The message identifier; absent if 0.}
        serial: {type: integer, description: The serial number; absent if 0.}
        part: {type: integer, description: "The page or segment, from 1."}
    Broadcast:
      type: object
      description: One message on one channel of one cell.
      required: [technology, cell, channel, id, serial, parts, requested, completed, finished, period_seconds, dcs, gravity]
      properties:
        technology: {$ref: "#/components/schemas/Technology"}
        cell: {type: string}
        channel: {type: string}
        id: {type: integer, description: The message identifier.}
        serial: {type: integer, description: The serial number.}
        category: {type: string, description: "high, normal or background, on GSM."}
        warning_type: {type: string, description: The hazard of a primary notification.}
        parts: {type: integer, description: Pages or segments.}
        requested: {type: integer, description: Broadcasts asked for; 0 is until killed.}
        completed: {type: integer, format: int64, description: Broadcasts that the radio has confirmed.}
        finished: {type: boolean}
        period_seconds: {type: number, description: "The period asked for, in radio time."}
        achieved_period_seconds: {type: number, description: The mean period so far.}
        remaining_seconds: {type: number, description: What is left of a primary notification's life.}
        dcs: {type: integer, description: The data coding scheme.}
        gravity: {$ref: "#/components/schemas/Gravity"}
        title: {type: string, description: What a handset calls this identifier.}
        text: {type: string, description: "The contents decoded, or in hex if the coding is not text."}
        coding: {type: string, description: "GSM 7-bit, UCS-2, 8-bit data, compressed or geo-fencing trigger."}
        language: {type: string, description: An ISO 639 code.}
        shapes: {type: array, items: {$ref: "#/components/schemas/Shape"}, description: A handset that is outside all of them does not show the warning.}
        shapes_fault: {type: string, description: Why the warning area coordinates cannot be read. They go on air all the same.}
    Shape:
      type: object
      required: [kind, points]
      properties:
        kind: {type: string, description: polygon or circle.}
        points: {type: array, items: {$ref: "#/components/schemas/Point"}, description: "The corners, or the center."}
        radius_km: {type: number}
    Point:
      type: object
      description: A WGS 84 position, in degrees.
      required: [lat, lon]
      properties:
        lat: {type: number}
        lon: {type: number}
    Requests:
      type: object
      description: The number of requests of one kind that had one result.
      required: [technology, procedure, result, count]
      properties:
        technology: {$ref: "#/components/schemas/Technology"}
        procedure: {type: string, description: "write, replace, kill, kill_all, status, load, drx or reset."}
        result: {$ref: "#/components/schemas/Result"}
        count: {type: integer, format: int64}
    Radio:
      type: object
      description: The health of one technology's driver.
      required: [technology, driver, resets, bad_frames, retransmissions, rejections, to_scheduler, to_air]
      properties:
        technology: {$ref: "#/components/schemas/Technology"}
        driver: {type: string, description: "virtual, modem or abis."}
        resets: {type: integer, format: int64}
        bad_frames: {type: integer, format: int64}
        retransmissions: {type: integer, format: int64}
        rejections: {type: integer, format: int64}
        to_scheduler: {$ref: "#/components/schemas/Histogram"}
        to_air: {$ref: "#/components/schemas/Histogram"}
    Histogram:
      type: object
      description: Times from a write's arrival.
      required: [buckets, sum_seconds]
      properties:
        buckets:
          type: array
          description: >-
            Counts, not cumulative, up to 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.005,
            0.025, 0.1, 0.25, 0.5, 1, 2, 3, 4, 10, 30, 120 seconds, and then the rest.
          items: {type: integer, format: int64}
        sum_seconds: {type: number}
    Store:
      type: object
      required: [healthy, records, size_bytes, bytes_written, syncs, errors]
      properties:
        healthy: {type: boolean}
        reason: {type: string}
        records: {type: integer}
        size_bytes: {type: integer, format: int64}
        bytes_written: {type: integer, format: int64}
        syncs: {type: integer, format: int64}
        errors: {type: integer, format: int64}
    Alarms:
      type: object
      required: [standing, cleared]
      properties:
        standing: {type: array, items: {$ref: "#/components/schemas/Alarm"}, description: Oldest first.}
        cleared: {type: array, items: {$ref: "#/components/schemas/Alarm"}, description: "The latest 128, oldest first."}
    Alarm:
      type: object
      required: [id, kind, object, severity, event_type, probable_cause, text, raised]
      properties:
        id: {type: integer, format: int64, description: "Counts the alarms since the agent's start, from 1."}
        kind: {$ref: "#/components/schemas/AlarmKind"}
        object: {type: string, description: "The cell, channel or link."}
        severity: {$ref: "#/components/schemas/Severity"}
        event_type: {$ref: "#/components/schemas/EventType"}
        probable_cause: {type: string, description: One of ITU-T X.733., example: transmitterFailure}
        text: {type: string}
        raised: {type: string, format: date-time}
        cleared: {type: string, format: date-time}
    Events:
      type: object
      required: [events, next, more, gap]
      properties:
        events: {type: array, items: {$ref: "#/components/schemas/Event"}}
        next: {type: integer, format: int64, description: The cursor to ask with next.}
        more: {type: boolean, description: Events wait behind "next".}
        gap: {type: boolean, description: Events between "after" and "next" may be gone for good.}
    Event:
      type: object
      required: [seq, time, kind]
      properties:
        seq: {type: integer, format: int64, description: "Rises by 1 within a run, and leaps at a start. Below 2^53."}
        time: {type: string, format: date-time}
        kind: {$ref: "#/components/schemas/EventKind"}
        technology: {$ref: "#/components/schemas/Technology"}
        peer: {type: string, description: Who asked.}
        procedure: {type: string}
        result: {$ref: "#/components/schemas/Result"}
        cell: {type: string}
        channel: {type: string}
        message: {type: string, description: Identifier and serial number., example: 4370/0x3000}
        count: {type: integer, format: int64, description: Broadcasts; absent if 0.}
        alarm: {$ref: "#/components/schemas/AlarmKind"}
        object: {type: string, description: What the alarm is about.}
        severity: {$ref: "#/components/schemas/Severity"}
        detail: {type: string}
    History:
      type: object
      required: [site, durable, records]
      properties:
        site: {type: string}
        durable: {type: boolean, description: The records are reaching the disk.}
        records: {type: array, items: {$ref: "#/components/schemas/Record"}, description: Oldest first.}
    Record:
      type: object
      description: The life of one message on one technology.
      required: [number, technology, id, serial, received, period_seconds, requested, running, dcs, gravity, title, cells]
      properties:
        number: {type: integer, format: int64, description: Counts the records of this state folder.}
        technology: {$ref: "#/components/schemas/Technology"}
        id: {type: integer, description: The message identifier.}
        serial: {type: integer, description: The serial number.}
        received: {type: string, format: date-time}
        requester: {type: string, description: The peer that asked first.}
        area: {type: string, description: The area as that request named it.}
        coordinates: {type: string, description: The warning area coordinates in hex.}
        shapes: {type: array, items: {$ref: "#/components/schemas/Shape"}, description: "The same decoded, if they can be."}
        warning_type: {type: string, description: The hazard of its primary notification.}
        period_seconds: {type: number, description: The period asked for.}
        requested: {type: integer, description: Broadcasts asked for; 0 is until killed.}
        running: {type: boolean}
        dcs: {type: integer, description: The data coding scheme.}
        sha256: {type: string, description: "The hash of the contents as CB Data (TS 23.041 9.4.2.2.5), in hex."}
        gravity: {$ref: "#/components/schemas/Gravity"}
        title: {type: string}
        text: {type: string, description: "The contents decoded, or in hex if the coding is not text."}
        coding: {type: string}
        language: {type: string}
        cells: {type: array, items: {$ref: "#/components/schemas/Airing"}}
    Airing:
      type: object
      description: What one channel of one cell sent of a message.
      required: [cell, channel, completed]
      properties:
        cell: {type: string}
        channel: {type: string}
        completed: {type: integer, format: int64, description: Whole broadcasts that the radio confirmed.}
        at_least: {type: boolean, description: "The agent crashed or lost power, so more may have been sent, and later."}
        achieved_period_seconds: {type: number}
        first_aired: {type: string, format: date-time}
        last_aired: {type: string, format: date-time}
        ended: {type: string, format: date-time}
        reason: {type: string, description: Why it ended.}
