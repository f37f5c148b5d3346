blueprint:
  name: EMS rating
  description: >-
    Asks on a phone, at most once a day, how the timing of a job was. One tap answers.
    It stays silent on a day with no job worth asking about.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    phone:
      name: Phone
      description: It needs the Home Assistant companion app.
      selector:
        device:
          filter:
            integration: mobile_app
    ask_at:
      name: Time
      default: "20:00:00"
      selector:
        time:
    to_rate:
      name: Sensor
      description: The sensor "To rate" of the device EMS.
      default: sensor.ems_to_rate
      selector:
        entity:
          filter:
            integration: mqtt
            domain: sensor

mode: queued
variables:
  sensor: !input to_rate
  # A button names its stars and its job, so a tap still counts after a restart or a newer question.
  mark: "EMS_RATE:{{ sensor }}:"

triggers:
  - trigger: time
    at: !input ask_at
  - trigger: event
    event_type: mobile_app_notification_action
    id: tapped

actions:
  - if:
      - condition: trigger
        id: tapped
    then:
      - condition: template
        value_template: "{{ (trigger.event.data.get('action') | string).startswith(mark) }}"
      # The sensor has no attributes while the daemon is away.
      - wait_template: "{{ state_attr(sensor, 'topic') is not none }}"
        timeout: "01:00:00"
        continue_on_timeout: false
      - action: mqtt.publish
        data:
          topic: "{{ state_attr(sensor, 'topic') }}"
          qos: 1
          payload: >-
            {% set stars, job = trigger.event.data.action[mark | length:].split(':', 1) %}
            {{ {'id': job, 'rating': stars | int} | to_json }}
    else:
      - condition: template
        value_template: "{{ state_attr(sensor, 'job') is not none }}"
      - domain: mobile_app
        type: notify
        device_id: !input phone
        title: Rate the timing
        message: "{{ state_attr(sensor, 'question') }}"
        data:
          tag: "{{ mark }}"
          actions:  # Android shows three at most
            - title: ★★★★★ Fine
              action: "{{ mark }}5:{{ state_attr(sensor, 'job') }}"
            - title: ★★★ So-so
              action: "{{ mark }}3:{{ state_attr(sensor, 'job') }}"
            - title: ★ Annoying
              action: "{{ mark }}1:{{ state_attr(sensor, 'job') }}"
