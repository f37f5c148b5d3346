// Prints every definition that has a switch, as Zigbee2MQTT would list such a device.
const path = require("node:path");

const main = require.resolve("zigbee-herdsman-converters", { paths: [process.argv[2]] });
const { prepareDefinition } = require(main);
const definitions = require(path.join(path.dirname(main), "devices", "index.js")).default;

const devices = definitions.map(prepareDefinition).map((definition) => {
  const { model, exposes, toZigbee, fingerprint, zigbeeModel } = definition;
  const ids = [...(zigbeeModel ?? []), ...(fingerprint ?? []).map((print) => print.modelID)];
  const readsState = (converter) => converter.convertGet && (converter.key?.includes("state") ?? true);
  return {
    model_id: ids.find(Boolean),
    manufacturer: fingerprint?.[0]?.manufacturerName,
    definition: { model, exposes: typeof exposes === "function" ? exposes({ isDummyDevice: true }, {}) : exposes },
    answers: toZigbee.some(readsState), // not listed by the bridge: what a `get` really does
  };
});
console.log(JSON.stringify(devices.filter((d) => d.definition.exposes.some((e) => e.type === "switch"))));
