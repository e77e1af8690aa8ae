/** Finds the template of a word: in the build's catalogue, or by deriving it when it is first met. */

import { decode } from "../../a64/decode.js";
import type { Encoding } from "../../a64/encoding.js";
import type { Architecture } from "../../a64/features.js";
import { decodeInSystem } from "../../a64/system/table.js";
import type { Node } from "../../ir/graph.js";
import type { EdgeWatch } from "../../regions/instrument/edges.js";
import { catalogueBytes, HANDLERS } from "../prebuilt.js";
import { Catalogue } from "./catalogue.js";
import { Deriver, Form } from "./derive.js";
import { signatureOf } from "./micro-ops.js";
import type { Template } from "./template.js";

/** A fuzzer's words never repeat. */
const MAX_REMEMBERED = 100_000;
const RECENT_BITS = 13;

let catalogue: Catalogue | undefined;
let handlers: Map<string, number> | undefined;

function handlerOf(node: Node): number | undefined {
  handlers ??= new Map(HANDLERS.split(" ").map((signature, index) => [signature, index]));
  return handlers.get(signatureOf(node));
}

interface Known {
  readonly form: Form;
  /** By key. Null where the words need a template each. */
  readonly templates: Map<number, Template | null>;
}

export class Templates {
  private readonly byEncoding = new Map<Encoding, Known>();
  private readonly byWord = new Map<number, Template>();
  /** A direct-mapped cache in front of those. */
  private readonly recent: (Template | undefined)[] = new Array(1 << RECENT_BITS).fill(undefined);
  private readonly recentWords = new Int32Array(1 << RECENT_BITS);
  private readonly deriver: Deriver;
  private readonly isDefault: boolean;
  private readonly isPlain: boolean;
  private remembered = 0;

  /** For words that are all branches, `edges` says what each has added to it. */
  constructor(
    private readonly architecture: Architecture,
    edges?: EdgeWatch,
  ) {
    this.deriver = new Deriver(architecture, handlerOf, edges);
    // No catalogued word depends on the streaming length. FEAT_SME_FA64 shows only in an ID register, and none of those is.
    const { features, granules, streamingGranules, system, ...controls } = architecture;
    const hasAllFeatures = Object.values({ ...features, sme_fa64: true }).every(Boolean);
    this.isPlain = edges === undefined && !system?.isStrict;
    this.isDefault = granules === 1 && hasAllFeatures && !Object.values(controls).some(Boolean);
  }

  /** @param word as an int32 */
  get(word: number): Template {
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - RECENT_BITS);
    let template = this.recent[slot];
    if (template === undefined || this.recentWords[slot] !== word) {
      template = this.find(word);
      this.recent[slot] = template;
      this.recentWords[slot] = word;
    }
    return template;
  }

  private find(word: number): Template {
    const encoding = decode(word);
    if (encoding === undefined) return this.exact(word);
    const { form, templates } = this.byEncoding.get(encoding) ?? this.meet(encoding);
    const key = form.keyOf(word);
    let template = templates.get(key);
    if (template === undefined) {
      template = decode(key) === encoding ? (this.catalogued(key) ?? this.deriver.shared(form, key) ?? null) : null;
      this.makeRoom();
      templates.set(key, template);
    }
    return template ?? this.exact(word);
  }

  private meet(encoding: Encoding): Known {
    const known = { form: new Form(encoding), templates: new Map() };
    this.byEncoding.set(encoding, known);
    return known;
  }

  private catalogued(key: number): Template | undefined {
    catalogue ??= new Catalogue(catalogueBytes());
    const isChanged = this.architecture.system !== undefined && decodeInSystem(key) !== undefined;
    const entry = this.isPlain && !isChanged ? catalogue.find(key) : undefined;
    return entry?.isPortable || this.isDefault ? entry?.template : undefined;
  }

  private exact(word: number): Template {
    let template = this.byWord.get(word);
    if (template === undefined) {
      template = this.deriver.exact(word);
      this.makeRoom();
      this.byWord.set(word, template);
    }
    return template;
  }

  private makeRoom(): void {
    if (++this.remembered < MAX_REMEMBERED) return;
    this.remembered = 0;
    this.byEncoding.clear();
    this.byWord.clear();
  }
}
