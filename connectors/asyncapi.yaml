asyncapi: 3.0.0
info:
  title: stream-dsssp
  version: 1.2.0
  description: |
    Reads changes to a network from one Kafka topic, and publishes changes in shortest-path distance
    to another. Operations are written from the service's side. Topic names are the defaults.
    These are its own formats; docs/feeds.md covers Avro, Kafka Connect and feeds with other fields.
  license:
    name: MIT
defaultContentType: application/msgpack

servers:
  local:
    host: 127.0.0.1:9092
    protocol: kafka

channels:
  events:
    address: graph-updates
    description: Order is kept within a partition, so partition by murmur2 of the key, as the Java client does.
    messages:
      event: {$ref: '#/components/messages/event'}
      jsonEvent: {$ref: '#/components/messages/jsonEvent'}
  alerts:
    address: distance-alerts
    description: Written in transactions. Read with isolation.level=read_committed.
    messages:
      alert: {$ref: '#/components/messages/alert'}
      jsonAlert: {$ref: '#/components/messages/jsonAlert'}
  deadLetters:
    address: graph-updates.dlq
    messages:
      deadLetter: {$ref: '#/components/messages/deadLetter'}

operations:
  receiveEvents:
    action: receive
    channel: {$ref: '#/channels/events'}
  sendAlerts:
    action: send
    channel: {$ref: '#/channels/alerts'}
  sendDeadLetters:
    action: send
    channel: {$ref: '#/channels/deadLetters'}

components:
  messages:
    event:
      summary: One change, or many as one step, in msgpack. At most 65,536 bytes, or 1 MiB for bundle, set_many and incident.
      payload: {$ref: '#/components/schemas/event'}
      bindings: {$ref: '#/components/messageBindings/keyedByEdge'}
      examples:
        - payload: {op: increase, u: a, v: b, weight: 7.5}
        - payload: {op: bundle, id: duct-4, events: [{op: delete, u: a, v: b}, {op: delete, link: L2}]}
        - payload: {op: set_many, u: [a, b], v: [b, c], weight: [4.5, null]}
        - payload: {op: watch_pair, source: lon, vertex: fra, limit: 20}
        - payload: {op: incident, id: works-17, edges: [[a, b]], end: '2027-01-06T05:00:00+01:00'}
    jsonEvent:
      summary: The same as UTF-8 JSON. One topic may mix the two.
      contentType: application/json
      payload: {$ref: '#/components/schemas/event'}
      bindings: {$ref: '#/components/messageBindings/keyedByEdge'}
    alert:
      summary: The distance of a watched vertex or pair.
      payload: {$ref: '#/components/schemas/alert'}
      bindings: {$ref: '#/components/messageBindings/keyedByWatch'}
    jsonAlert:
      summary: The same, when the service runs with --output-format json.
      contentType: application/json
      payload: {$ref: '#/components/schemas/alert'}
      bindings: {$ref: '#/components/messageBindings/keyedByWatch'}
    deadLetter:
      summary: A rejected record, with its key, bytes and headers, and headers that say why. If only some members were bad, the rest applied.
      contentType: application/octet-stream
      headers: {$ref: '#/components/schemas/deadLetterHeaders'}
      payload: {type: string, format: binary}

  messageBindings:
    keyedByEdge:
      kafka:
        key:
          type: string
          description: |
            For an edge, u and v in UTF-8 with a zero byte between; on an undirected graph the end
            whose bytes sort first goes first. For a vertex, its id in UTF-8. For a pair, the key of its
            alerts. For a link named without its ends, the link id. For incident and clear, the id. For bundle, set_many, prune and a
            clear of a whole feed, "steps", which keeps them in order with each other but not with
            single events. To order both, give all the key "steps", or split
            the rows by the partition of each one's own key.
    keyedByWatch:
      kafka:
        key:
          type: string
          description: |
            The vertex id in UTF-8. For a pair, its source and vertex as a JSON list of two strings, such
            as ["lon","fra"], with no spaces. Only quotes, backslashes and characters below U+0020 are
            escaped: in the short form where JSON has one, and otherwise with lower-case hex digits.

  schemas:
    vertex:
      description: Text of at most 1,024 bytes. The integer 7 and "7" are one vertex; "007" is another.
      oneOf:
        - {type: string, minLength: 1, maxLength: 1024}
        - {type: integer}
    weight:
      description: The service also reads a number written as text.
      type: number
      minimum: 0
      maximum: 1.0e+300
    weightOrNull:
      oneOf: [{$ref: '#/components/schemas/weight'}, {type: 'null'}]
    speed:
      description: In km/h, where lengths are known and weights are times. 0 closes. A weight beside it wins.
      type: number
      minimum: 0
    geometry:
      description: GeoJSON in longitude and latitude. It means the streets at a point, along a line or in an area.
      type: object
      required: [type, coordinates]
      properties:
        type: {enum: [Point, LineString, Polygon, MultiPoint, MultiLineString, MultiPolygon]}
        coordinates: {type: array}
    link:
      description: A value of the graph's --link-column. Without that flag it is ignored, and u and v are needed.
      type: [string, integer]
    vertices: {type: array, items: {$ref: '#/components/schemas/vertex'}}
    links: {type: array, items: {$ref: '#/components/schemas/link'}}
    id:
      type: [string, number, 'null']
      description: Echoed in the cause of each alert that the event brings.
    incidentId:
      type: [string, number]
      minLength: 1
    moment:
      description: ISO 8601 with a zone, or Unix milliseconds.
      type: [string, number, 'null']
    onEdge:
      description: Without link, the event acts on all the links between its ends.
      anyOf: [{required: [u, v]}, {required: [link]}]
      dependencies: {u: [v], v: [u]}
      properties:
        u: {$ref: '#/components/schemas/vertex'}
        v: {$ref: '#/components/schemas/vertex'}
        link: {$ref: '#/components/schemas/link'}
    event:
      description: One record, which is one step. A bad member is rejected alone, and the rest apply.
      oneOf:
        - $ref: '#/components/schemas/change'
        - $ref: '#/components/schemas/members'
        - title: Many changes as one step
          type: object
          required: [op, events]
          properties:
            op: {enum: [bundle]}
            id: {$ref: '#/components/schemas/id'}
            events: {$ref: '#/components/schemas/members'}
        - title: A table of weights as one step
          description: The columns have one length. A null weight or speed removes the edge.
          type: object
          required: [op]
          allOf:
            - anyOf: [{required: [u, v]}, {required: [link]}]
            - anyOf: [{required: [weight]}, {required: [speed]}]
          properties:
            op: {enum: [set_many]}
            id: {$ref: '#/components/schemas/id'}
            u: {$ref: '#/components/schemas/vertices'}
            v: {$ref: '#/components/schemas/vertices'}
            link: {$ref: '#/components/schemas/links'}
            weight: {type: array, items: {$ref: '#/components/schemas/weightOrNull'}}
            speed: {type: array, items: {oneOf: [{$ref: '#/components/schemas/speed'}, {type: 'null'}]}}
        - title: Forget the inserted edges and links that are removed
          type: object
          required: [op]
          properties:
            op: {enum: [prune]}
            id: {$ref: '#/components/schemas/id'}
    members:
      description: They apply in order. As a record of its own, this is a bundle.
      type: array
      maxItems: 100000
      items: {$ref: '#/components/schemas/change'}
    change:
      type: object
      description: Unknown fields are ignored.
      properties:
        id: {$ref: '#/components/schemas/id'}
      oneOf:
        - title: Remove an edge, or return it to its first weight
          allOf: [{$ref: '#/components/schemas/onEdge'}]
          required: [op]
          properties:
            op: {enum: [delete, restore]}
        - title: Give an edge a weight
          allOf: [{$ref: '#/components/schemas/onEdge'}]
          required: [op, weight]
          properties:
            op: {enum: [increase, set, insert]}
            weight: {$ref: '#/components/schemas/weight'}
        - title: Give an edge a speed
          allOf: [{$ref: '#/components/schemas/onEdge'}]
          required: [op, speed]
          not: {required: [weight]}
          properties:
            op: {enum: [set]}
            speed: {$ref: '#/components/schemas/speed'}
        - title: Take a vertex down, bring it back, or stop watching it
          required: [op, vertex]
          properties:
            op: {enum: [disable, enable, unwatch]}
            vertex: {$ref: '#/components/schemas/vertex'}
        - title: Watch a vertex
          required: [op, vertex]
          properties:
            op: {enum: [watch]}
            vertex: {$ref: '#/components/schemas/vertex'}
            limit: {$ref: '#/components/schemas/weightOrNull'}
        - title: Watch a vertex from a source of its own
          required: [op, source, vertex]
          properties:
            op: {enum: [watch_pair]}
            source: {$ref: '#/components/schemas/vertex'}
            vertex: {$ref: '#/components/schemas/vertex'}
            limit: {$ref: '#/components/schemas/weightOrNull'}
        - title: Stop watching a pair
          required: [op, source, vertex]
          properties:
            op: {enum: [unwatch_pair]}
            source: {$ref: '#/components/schemas/vertex'}
            vertex: {$ref: '#/components/schemas/vertex'}
        - title: Close or slow things for a time, leaving their measured weights alone
          description: The same id replaces. It may name 50,000 things, and is rejected whole if one is unknown.
          required: [op, id]
          anyOf: [{required: [edges]}, {required: [links]}, {required: [vertices]}, {required: [geometry]}]
          properties:
            op: {enum: [incident]}
            id: {$ref: '#/components/schemas/incidentId'}
            edges:
              type: array
              items:
                description: The two ends, and perhaps the id of one link between them.
                type: array
                minItems: 2
                maxItems: 3
                items: {$ref: '#/components/schemas/vertex'}
            links: {$ref: '#/components/schemas/links'}
            vertices: {$ref: '#/components/schemas/vertices'}
            geometry: {$ref: '#/components/schemas/geometry'}
            direction:
              description: Of the traffic that the geometry affects. Forward and backward are along a line.
              enum: [both, forward, backward, northbound, eastbound, southbound, westbound, null]
            feed: {$ref: '#/components/schemas/incidentId'}
            factor:
              description: Multiplies the weights. Without it, the incident closes what it names.
              type: [number, 'null']
              minimum: 1
            start: {$ref: '#/components/schemas/moment'}
            end: {$ref: '#/components/schemas/moment'}
        - title: End an incident. Doing so twice is harmless
          required: [op, id]
          properties:
            op: {enum: [clear]}
            id: {$ref: '#/components/schemas/incidentId'}
        - title: End the incidents that were given this feed, except those to keep
          required: [op, feed]
          not: {required: [id]}
          properties:
            op: {enum: [clear]}
            feed: {$ref: '#/components/schemas/incidentId'}
            keep: {type: array, items: {$ref: '#/components/schemas/incidentId'}}
    alert:
      type: object
      description: Later releases may add fields.
      required: [network, vertex, kind, distance, previous, epsilon, cause, timestamp, source]
      properties:
        network: {type: string}
        vertex: {type: string}
        kind: {enum: [initial, changed, unreachable, reachable]}
        distance:
          type: [number, 'null']
          description: From the true distance to 1 + epsilon times it. Null if unreachable.
        previous:
          type: [number, 'null']
          description: The last alert's distance. Null if there was none, or it was unreachable.
        epsilon: {type: number, minimum: 0}
        cause:
          type: [object, 'null']
          description: |
            The step's last event, and where it lies in the input topic. Null at start-up. For a bundle,
            a set_many or an incident it has only op and id.
          required: [partition, offset, op]
          properties:
            partition: {type: integer}
            offset: {type: integer}
            op: {type: string}
            u: {type: string}
            v: {type: string}
            source: {type: string}
            vertex: {type: string}
            weight: {type: number}
            limit: {type: number}
            link: {type: string}
            speed: {type: number}
            feed: {type: string}
            id: {type: [string, number]}
            count:
              type: integer
              description: For a bundle, a set_many or a settling period, how many events the step held.
            phase:
              enum: [start, end]
              description: For an incident that began or ended by the clock.
        timestamp: {type: integer, description: 'When the alert was made, in Unix milliseconds.'}
        time:
          type: integer
          description: |
            When the step happened, in Unix milliseconds: the timestamp of its record, or the moment at
            which an incident began or ended. Absent if there is none, as at start-up.
        source:
          type: [string, 'null']
          description: The source that the distance is measured from. Null if unreachable, except for a pair.
        pair:
          enum: [true]
          description: Present if the watch is a pair. Its source and vertex together then tell it from other watches.
        route:
          type: [array, 'null']
          items: {type: string}
          description: With --routes, the vertices from the source to this one.
        route_omitted: {type: boolean, description: 'Present if the route would not fit in a record, and so is null.'}
        limit: {type: number, description: Present if the watch has a limit.}
        breached:
          type: boolean
          description: With a limit, whether the true distance is above it or there is no route. Exact at every epsilon.
        unit: {type: string, description: 'Of the distances and the limit, if it is known.'}
        name: {type: string, description: "The vertex's name, if the graph gives one."}
    deadLetterHeaders:
      type: object
      required:
        [dsssp.error.reason, dsssp.error.message, dsssp.error.topic, dsssp.error.partition, dsssp.error.offset]
      properties:
        dsssp.error.reason:
          enum:
            - malformed
            - unknown_op
            - bad_weight
            - unknown_edge
            - unknown_vertex
            - too_large
            - not_an_increase
            - edge_deleted
        dsssp.error.message: {type: string}
        dsssp.error.topic: {type: string}
        dsssp.error.partition: {type: string, pattern: '^[0-9]+$'}
        dsssp.error.offset: {type: string, pattern: '^[0-9]+$'}
        dsssp.error.network: {type: string}
        dsssp.error.truncated:
          type: string
          pattern: '^[0-9]+$'
          description: If the copy had to be cut short, the size of the whole value in bytes.
        dsssp.error.failed:
          type: string
          pattern: '^[0-9]+$'
          description: For a bundle or a set_many, how many members were rejected. The reason is the first one's.
        dsssp.error.indexes:
          type: string
          pattern: '^[0-9,.-]+$'
          description: Which ones, counting from 0, as in "0,7-9". A list that is cut short ends in "...".
        dsssp.error.members:
          type: string
          description: A JSON list of index, reason and message, for at most the first 20.
