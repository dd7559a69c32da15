import type { ApiDescription, OperationDescription } from '../../../shared/http/api-description.js';
import { parseObject } from './api-message.js';
import { blankRecord, filledRecord, inputCount, MAX_INPUTS, membersJson, type RecordField } from './form-fields.js';

/** The operation that some JSON asks for. */
export function operationOf({ operations }: ApiDescription, json: string): OperationDescription | undefined {
  const op = parseObject(json)?.op;
  return operations.find(({ name }) => name === op);
}

function fitsForm({ request }: OperationDescription): boolean {
  return inputCount(request) <= MAX_INPUTS;
}

/** The forms of one route's operations. Each keeps its entries while another is chosen. */
export class ApiForm {
  readonly api: ApiDescription;
  operation: OperationDescription | undefined;
  readonly #records = new Map<OperationDescription, RecordField>();

  constructor(api: ApiDescription) {
    this.api = api;
    this.operation = api.operations[0];
  }

  /** The chosen operation's fields. Unset where there are too many to show. */
  get record(): RecordField | undefined {
    const { operation } = this;
    if (!operation || !fitsForm(operation)) return undefined;
    const record = this.#records.get(operation) ?? blankRecord(operation.request);
    this.#records.set(operation, record);
    return record;
  }

  get json(): string {
    const { operation, record } = this;
    return `{${[`"op":${JSON.stringify(operation?.name ?? '')}`, ...(record ? membersJson(record) : [])].join(',')}}`;
  }

  /** Changes nothing, and returns false, where no form can hold this JSON. */
  load(json: string): boolean {
    const operation = operationOf(this.api, json);
    const { op: _op, ...fields } = parseObject(json) ?? {};
    const record = operation && fitsForm(operation) && filledRecord(operation.request, fields);
    if (!record) return false;
    this.operation = operation;
    this.#records.set(operation, record);
    return true;
  }
}
