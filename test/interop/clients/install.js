// The clients, installed or built once into the tools folder.
import { readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { arrowPython, debian, GOFLAGS, install, jars } from '../../support/tools.js';

export function beside(name) {
  return fileURLToPath(new URL(name, import.meta.url));
}

/**
 * The arguments of `java` that run a source file with the JDBC driver, or else with the Flight libraries.
 * @param {'jdbc' | 'flight'} client
 * @param {string} source
 */
export function javaArguments(client, source) {
  const folder = jars(beside('java/pom.xml'));
  // The driver's jar must do alone. Jackson is for the tests' own JSON.
  const wanted = client === 'jdbc' ? /jdbc-driver|^jackson/ : /^(?!.*jdbc-driver)/;
  const classPath = readdirSync(folder)
    .filter((name) => name.endsWith('.jar') && wanted.test(name))
    .map((name) => join(folder, name));
  return [
    '--add-opens=java.base/java.nio=ALL-UNNAMED',
    '-XX:TieredStopAtLevel=1',
    '-Dfile.encoding=UTF-8',
    '-Duser.timezone=UTC',
    ...['-cp', classPath.join(delimiter), source],
  ];
}

/** Builds Go sources against the modules of go/go.mod. Go's own cache makes a second build quick. */
export function buildGo(program, ...sources) {
  const options = { cwd: beside('go'), env: { ...process.env, GOFLAGS } };
  install('example-go', 'go', ['build', '-o', program, ...sources], options);
  return program;
}

/** Installs R with reticulate, and gives the environment in which it finds pyarrow. */
export function rEnvironment() {
  debian('r');
  return { RETICULATE_PYTHON: arrowPython() };
}
