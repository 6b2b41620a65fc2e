asyncapi: 3.0.0
info:
  title: stream-dsssp
  version: 1.0.0
  description: |
    Reads changes to a network from one Kafka topic, and publishes changes in shortest-path distance
    to another. Operations are written from the service's side. Topic names are the defaults.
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
      summary: One change, as a msgpack map of at most 65,536 bytes.
      payload: {$ref: '#/components/schemas/event'}
      bindings: {$ref: '#/components/messageBindings/keyedByEdge'}
      examples:
        - payload: {op: increase, u: a, v: b, weight: 7.5}
    jsonEvent:
      summary: The same as a UTF-8 JSON object. One topic may mix the two.
      contentType: application/json
      payload: {$ref: '#/components/schemas/event'}
      bindings: {$ref: '#/components/messageBindings/keyedByEdge'}
    alert:
      summary: A watched vertex's distance.
      payload: {$ref: '#/components/schemas/alert'}
      bindings: {$ref: '#/components/messageBindings/keyedByVertex'}
    jsonAlert:
      summary: The same, when the service runs with --output-format json.
      contentType: application/json
      payload: {$ref: '#/components/schemas/alert'}
      bindings: {$ref: '#/components/messageBindings/keyedByVertex'}
    deadLetter:
      summary: A rejected record, with its key, bytes and headers, and five more headers.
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
            whose bytes sort first goes first. For a vertex, its id in UTF-8.
    keyedByVertex:
      kafka:
        key: {type: string, description: The vertex id in UTF-8.}

  schemas:
    vertex:
      description: Text of at most 1,024 bytes. The integer 7 and "7" are one vertex; "007" is another.
      oneOf:
        - {type: string, minLength: 1, maxLength: 1024}
        - {type: integer}
    weight:
      type: number
      minimum: 0
      maximum: 1.0e+300
    event:
      type: object
      description: Unknown fields are ignored.
      properties:
        id:
          type: [string, number, 'null']
          description: Echoed in the cause of each alert that the event brings.
      oneOf:
        - title: Remove an edge, or return it to its first weight
          required: [op, u, v]
          properties:
            op: {enum: [delete, restore]}
            u: {$ref: '#/components/schemas/vertex'}
            v: {$ref: '#/components/schemas/vertex'}
        - title: Give an edge a weight
          required: [op, u, v, weight]
          properties:
            op: {enum: [increase, set, insert]}
            u: {$ref: '#/components/schemas/vertex'}
            v: {$ref: '#/components/schemas/vertex'}
            weight: {$ref: '#/components/schemas/weight'}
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
            limit:
              oneOf: [{$ref: '#/components/schemas/weight'}, {type: 'null'}]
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
          description: The event, and where it lies in the input topic. Null at start-up.
          required: [partition, offset, op]
          properties:
            partition: {type: integer}
            offset: {type: integer}
            op: {type: string}
            u: {type: string}
            v: {type: string}
            vertex: {type: string}
            weight: {type: number}
            limit: {type: number}
            id: {type: [string, number]}
        timestamp: {type: integer, description: Milliseconds since the Unix epoch.}
        source:
          type: [string, 'null']
          description: The source that the distance is measured from. Null if unreachable.
        route:
          type: [array, 'null']
          items: {type: string}
          description: With --routes, the vertices from the source to this one.
        limit: {type: number, description: Present if the watch has a limit.}
        breached:
          type: boolean
          description: With a limit, whether this alert's distance is above it, or null.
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
