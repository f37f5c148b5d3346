blueprint:
  name: EMS rating
  description: >-
    Asks on a phone, at most once a day, how the timing of a job was, or how a cheaper one would
    have been. One tap answers. It stays silent on a day with no job worth asking about.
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
  rate_mark: "EMS_RATE:{{ sensor }}:"
  answer_mark: "EMS_ANSWER:{{ sensor }}:"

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
      - variables:
          answers: "{{ (trigger.event.data.get('action') | string).startswith(answer_mark) }}"
          mark: "{{ answer_mark if answers else rate_mark }}"
      - condition: template
        value_template: "{{ (trigger.event.data.get('action') | string).startswith(mark) }}"
      # The sensor has no attributes while the daemon is away.
      - wait_template: "{{ state_attr(sensor, 'topic') is not none }}"
        timeout: "01:00:00"
        continue_on_timeout: false
      - action: mqtt.publish
        data:
          topic: "{{ state_attr(sensor, 'answer_topic' if answers else 'topic') }}"
          qos: 1
          payload: >-
            {% set stars, job = trigger.event.data.action[mark | length:].split(':', 1) %}
            {{ {'id': job, 'rating': stars | int} | to_json }}
    else:
      # A question goes before a rating.
      - variables:
          asks: "{{ state_attr(sensor, 'what_if_job') is not none }}"
          mark: "{{ answer_mark if asks else rate_mark }}"
          job_key: "{{ 'what_if_job' if asks else 'job' }}"
      - condition: template
        value_template: "{{ state_attr(sensor, job_key) is not none }}"
      - domain: mobile_app
        type: notify
        device_id: !input phone
        title: "{{ state_attr(sensor, 'what_if_title' if asks else 'title') }}"
        message: "{{ state_attr(sensor, 'what_if' if asks else 'question') }}"
        data:
          tag: "{{ mark }}"
          actions:  # Android shows three at most
            - title: "{{ state_attr(sensor, 'button_5') }}"
              action: "{{ mark }}5:{{ state_attr(sensor, job_key) }}"
            - title: "{{ state_attr(sensor, 'button_3') }}"
              action: "{{ mark }}3:{{ state_attr(sensor, job_key) }}"
            - title: "{{ state_attr(sensor, 'button_1') }}"
              action: "{{ mark }}1:{{ state_attr(sensor, job_key) }}"
