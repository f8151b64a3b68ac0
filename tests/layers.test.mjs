// No import cycle among a crate's top-level modules, nor anywhere in `program`.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { test } from 'node:test';

const server = join(import.meta.dirname, '..', 'server');

/** `a::{b, c::{d}}` gives `[a, b]` and `[a, c, d]`. */
function paths(tree) {
  const [found, prefixes] = [[], [[]]];
  let path = [];
  for (const token of `${tree.replace(/ as \w+/g, '')},`.match(/\w+|[{},*]/g)) {
    if (token === '{') prefixes.push([...prefixes.at(-1), ...path]);
    else if (token !== ',' && token !== '}') path.push(token);
    else if (path.length > 0) found.push([...prefixes.at(-1), ...path]);
    if (token === '}') prefixes.pop();
    if ('{},'.includes(token)) path = [];
  }
  return found;
}

/** `files` maps a module's path, such as `index/file`, to its text. The root is ``. */
function imports(files) {
  const code = (module) => files.get(module).split('#[cfg(test)]\nmod tests {')[0].replace(/\/\/.*/g, '');
  const uses = (module) => [...code(module).matchAll(/\buse ([^;]+);/g)].flatMap((it) => paths(it[1]));
  const defines = (module, name) => new RegExp(`\\b(struct|enum|trait|type|fn|const|static) ${name}\\b`).test(code(module));
  const child = (module, name) => [module, name].filter(Boolean).join('/');

  // The module that defines what `path` names in `module`, past any re-export.
  function resolve(module, [first, ...rest]) {
    if (first === undefined || first === '*') return module;
    if (first === 'crate') return resolve('', rest);
    if (first === 'self') return resolve(module, rest);
    if (first === 'super') return resolve(module.split('/').slice(0, -1).join('/'), rest);
    if (files.has(child(module, first))) return resolve(child(module, first), rest);
    if (defines(module, first)) return module;
    const named = uses(module).find((path) => path.at(-1) === first && path[0] !== first);
    if (named) return resolve(module, named);
    const globbed = uses(module).filter((path) => path.at(-1) === '*' && files.has(child(module, path[0])));
    return globbed.map((path) => child(module, path[0])).find((inner) => defines(inner, first));
  }

  const edges = [];
  for (const module of files.keys()) {
    const inline = [...code(module).matchAll(/\b(?:crate|super)(?:::\w+)+/g)].map((it) => it[0].split('::'));
    const globsRoot = uses(module).some((path) => path.join() === 'crate,*');
    const globbed = globsRoot ? code(module).match(/\b[A-Z]\w+/g).map((name) => ['crate', name]) : [];
    for (const path of [...uses(module), ...inline.filter((it) => /[A-Z]/.test(it.at(-1)) || it.length > 2 || it[0] === 'crate'), ...globbed]) {
      const target = resolve(module, path);
      if (target !== undefined && path.join() !== 'crate,*') edges.push([module, target]);
    }
  }
  return edges;
}

/** Each import that lies on a cycle, where modules count only to this depth. */
function cycles(files, depth) {
  const cut = (module) => module.split('/').slice(0, depth).join('/');
  const edges = imports(files).map((edge) => edge.map(cut)).filter(([from, to]) => from !== to);
  const reaches = (from, goal, seen = new Set()) =>
    from === goal || (!seen.has(from) && seen.add(from) && edges.some(([a, b]) => a === from && reaches(b, goal, seen)));
  const cyclic = edges.filter(([from, to]) => reaches(to, from));
  return [...new Set(cyclic.map((edge) => edge.map((module) => module || 'crate').join(' -> ')))];
}

test('a cycle is found through re-exports and groups', () => {
  const files = new Map([
    ['', 'mod a; mod b; pub use a::A; pub use b::*;'],
    ['a', 'use crate::{B, A}; pub struct A;'],
    ['b', 'mod inner; pub struct B;'],
    ['b/inner', 'fn f(_: crate::A) {}'],
  ]);
  assert.deepEqual(cycles(files, 1), ['a -> b', 'b -> a']);
  assert.deepEqual(cycles(files, Infinity), []);
});

for (const name of readdirSync(server)) {
  test(`${name} has no import cycle`, () => {
    const source = join(server, name, 'src');
    const sources = readdirSync(source, { recursive: true }).filter((file) => file.endsWith('.rs'));
    const module = (file) => file.replaceAll(sep, '/').replace(/(^(lib|main)|\/mod)?\.rs$/, '');
    const files = new Map(sources.map((file) => [module(file), readFileSync(join(source, file), 'utf8')]));
    assert.deepEqual(cycles(files, name === 'program' ? Infinity : 1), []);
  });
}
