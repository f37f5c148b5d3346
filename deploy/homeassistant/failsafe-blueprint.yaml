blueprint:
  name: EMS fail-safe
  description: >-
    Puts switches right if EMS falls silent: a waiting machine gets its power, the car charges at a
    safe current, a heater goes off and the battery works by itself. EMS says what is to be done.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    patience:
      name: Silence
      description: EMS reports every five minutes, so keep this well above that.
      default:
        minutes: 30
      selector:
        duration:
    switch_on:
      name: Switch on after a restart
      description: >-
        Home Assistant forgets what EMS said when it restarts. If EMS stays silent then, these are
        switched on. Choose the plugs of your machines and your car.
      default: []
      selector:
        entity:
          multiple: true
    switch_off:
      name: Switch off after a restart
      description: Likewise. Choose what must not stay on for ever, such as a heater.
      default: []
      selector:
        entity:
          multiple: true

# Each heartbeat begins the wait anew, so only the last one is ever carried out.
mode: restart
variables:
  switch_on: !input switch_on
  switch_off: !input switch_off

triggers:
  - trigger: event
    event_type: ems_heartbeat
    id: heartbeat
  - trigger: homeassistant
    event: start

actions:
  - variables:
      orders: >-
        {{ trigger.event.data if trigger.id | default('') == 'heartbeat'
           else {'turn_on': switch_on, 'turn_off': switch_off} }}
  - delay: !input patience
  # What lowers the load comes first. One entity that fails must not stop the others.
  - repeat:
      for_each: "{{ orders.get('turn_off', []) }}"
      sequence:
        - action: homeassistant.turn_off
          continue_on_error: true
          target:
            entity_id: "{{ repeat.item }}"
  - repeat:
      for_each: "{{ orders.get('numbers', []) }}"
      sequence:
        - action: "{{ repeat.item.entity.split('.')[0] }}.set_value"
          continue_on_error: true
          target:
            entity_id: "{{ repeat.item.entity }}"
          data:
            value: "{{ repeat.item.value }}"
  - repeat:
      for_each: "{{ orders.get('options', []) }}"
      sequence:
        - action: "{{ repeat.item.entity.split('.')[0] }}.select_option"
          continue_on_error: true
          target:
            entity_id: "{{ repeat.item.entity }}"
          data:
            option: "{{ repeat.item.option }}"
  - repeat:
      for_each: "{{ orders.get('press', []) }}"
      sequence:
        - action: "{{ repeat.item.split('.')[0] }}.press"
          continue_on_error: true
          target:
            entity_id: "{{ repeat.item }}"
  - repeat:
      for_each: "{{ orders.get('turn_on', []) }}"
      sequence:
        - action: homeassistant.turn_on
          continue_on_error: true
          target:
            entity_id: "{{ repeat.item }}"
  - action: persistent_notification.create
    data:
      notification_id: ems_silent
      title: EMS has stopped
      message: >-
        EMS has fallen silent, so its devices were put back to normal. Until it runs again, start
        machines by hand and check the hot water.
