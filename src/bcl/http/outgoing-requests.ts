import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize } from '../../common/memo.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { instancesOf } from '../../heap/walk/census.js';
import type { AsyncFrame, AsyncSite } from '../async/async-frame.js';
import { pendingFramesOf } from '../async/async-graph.js';
import { ageOfCall, type Chain, chainThrough, variablesOf } from '../async/await-chains.js';

const assembly = 'System.Net.Http';
const SENDING = /^System\.Net\.Http\./;

const Method = defineShape({ type: 'System.Net.Http.HttpMethod', assembly, fields: { name: field.string('_method') } });

const Uri = defineShape({
  type: 'System.Uri',
  assembly: 'System.Private.Uri',
  fields: { text: field.string('_string') },
});

const Request = defineShape({
  type: 'System.Net.Http.HttpRequestMessage',
  assembly,
  fields: { method: field.object('_method').as(Method), uri: field.object('_requestUri').as(Uri) },
});

const Response = defineShape({
  type: 'System.Net.Http.HttpResponseMessage',
  assembly,
  fields: { statusCode: field.i32('_statusCode'), request: field.pointer('_requestMessage') },
});

export interface OutgoingRequest {
  readonly message: ManagedObject;
  readonly method: string | undefined;
  /** The URI may hold secrets, so a report takes the host from the pool. */
  readonly uri: string | undefined;
  readonly response: ManagedObject | undefined;
  readonly statusCode: number | undefined;
  /**
   * The async methods that are sending the request. Empty once the request has ended, and while a thread sends it with
   * Send.
   */
  readonly chain: Chain;
  /** A lower bound, for a request that is being sent by an HttpClient with a Timeout. */
  readonly ageMs: number | undefined;
}

/** Every HttpRequestMessage on the heap, also those that have ended and are garbage. */
export function outgoingRequests(clr: ManagedProcess): OutgoingRequest[] {
  const responses = new Map<Address | undefined, ManagedObject>();
  for (const response of instancesOf(clr, (type) => Response.describes(type)))
    responses.set(
      ifReadable(() => Response.view(response).request),
      response,
    );
  const senders = sendersByVariable(clr);
  return Array.from(
    instancesOf(clr, (type) => Request.describes(type)),
    (message) => {
      const response = responses.get(message.address);
      const sender = senders.get(message.address);
      const chain = sender ? chainThrough(sender) : [];
      return {
        message,
        method: ifReadable(() => Request.view(message).method?.name),
        uri: ifReadable(() => Request.view(message).uri?.text),
        response,
        statusCode: response && Response.view(response).statusCode,
        chain,
        ageMs: ageOfCall(chain),
      };
    },
  );
}

function sendersByVariable(clr: ManagedProcess): Map<Address, AsyncFrame> {
  const isSending = memoize((site: AsyncSite) => SENDING.test(site.name));
  const senders = pendingFramesOf(clr).filter((frame) => frame.isMethod && isSending(frame.site));
  return new Map(senders.flatMap((frame) => variablesOf(frame).map(({ address }) => [address, frame] as const)));
}
