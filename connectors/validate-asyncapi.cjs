// Checks an AsyncAPI document with the official parser. `make deploy-check` installs that and runs this.
const { readFileSync } = require("node:fs");
const { Parser } = require("@asyncapi/parser");

const ERROR = 0;

new Parser().validate(readFileSync(process.argv[2], "utf8")).then((findings) => {
  const errors = findings.filter(({ severity }) => severity === ERROR);
  for (const { path, message } of errors) console.error(`${path.join(".")}: ${message}`);
  if (errors.length) process.exit(1);
  console.log(`${process.argv[2]} is valid`);
});
