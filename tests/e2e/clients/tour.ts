// Uses the generated TypeScript client, and prints what it saw as JSON.
// Arguments: the server's URL, a gzipped genome, and patterns.

import {
  Configuration, Format, Problem, ProblemFromJSON, ResponseError, SearchApi, Strands, TextsApi,
} from "./client";

// In place of Node's own declarations, which would have to be installed.
declare const process: { argv: string[] };
declare function require(name: "fs"): { readFileSync(path: string): Uint8Array };

async function refusal(call: Promise<unknown>): Promise<Problem> {
  try {
    await call;
  } catch (error) {
    if (error instanceof ResponseError) return ProblemFromJSON(await error.response.json());
    throw error;
  }
  throw new Error("the request was not refused");
}

async function tour([basePath, genome, ...probes]: string[]) {
  const configuration = new Configuration({ basePath });
  const api = new SearchApi(configuration);

  const inline = await api.search({ searchRequest: { text: "banana", pattern: "axa", k: 1 } });

  const body = new Blob([require("fs").readFileSync(genome)]);
  const text = await new TextsApi(configuration).uploadText({ id: "genome", body });

  const patterns = probes.map((pattern) => ({ pattern }));
  const job = { textId: text.id, patterns, k: 1, strand: Strands.Forward };
  const found = await api.search({ searchRequest: job });
  const bed = await api._export({ exportRequest: { ...job, format: Format.Bed } });

  const absent = { textId: "absent", pattern: "ACGT" };
  const problem = await refusal(api.search({ searchRequest: absent }));

  return {
    inline: inline.matches.map((match) => match.position),
    text: [text.alphabet, text.length],
    matches: found.matches.map((match) => [match.record, match.position, match.pattern]),
    bed: await bed.text(),
    problem: [problem.status, problem.code],
  };
}

tour(process.argv.slice(2)).then((seen) => console.log(JSON.stringify(seen)));
