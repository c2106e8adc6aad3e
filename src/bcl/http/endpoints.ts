import type { Address } from '../../common/hex.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import { methodDescOf } from '../../heap/shapes/dynamic-method.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { objectsIn } from '../collections/collections.js';

const RoutePattern = defineShape({
  type: 'Microsoft.AspNetCore.Routing.Patterns.RoutePattern',
  assembly: 'Microsoft.AspNetCore.Routing',
  fields: { text: field.string('<RawText>k__BackingField') },
});

const RouteEndpoint = defineShape({
  type: 'Microsoft.AspNetCore.Routing.RouteEndpoint',
  assembly: 'Microsoft.AspNetCore.Routing',
  fields: { pattern: field.object('<RoutePattern>k__BackingField').as(RoutePattern) },
});

const Metadata = defineShape({
  type: 'Microsoft.AspNetCore.Http.EndpointMetadataCollection',
  assembly: 'Microsoft.AspNetCore.Http.Abstractions',
  fields: { items: field.object('_items') },
});

const Endpoint = defineShape({
  type: 'Microsoft.AspNetCore.Http.Endpoint',
  assembly: 'Microsoft.AspNetCore.Http.Abstractions',
  fields: { metadata: field.object('<Metadata>k__BackingField').as(Metadata) },
});

const Action = defineShape({
  type: 'Microsoft.AspNetCore.Mvc.Controllers.ControllerActionDescriptor',
  assembly: 'Microsoft.AspNetCore.Mvc.Core',
  fields: { method: field.object('<MethodInfo>k__BackingField') },
});

/** The endpoint's template, such as `api/orders/{id}`. */
export function routeOf(endpoint: ManagedObject | undefined): string | undefined {
  return RouteEndpoint.tryView(endpoint)?.pattern?.text;
}

/** The MethodDesc of a controller's action, or of the handler of a minimal API. */
export function handlerOf(endpoint: ManagedObject): Address | undefined {
  for (const item of objectsIn(Endpoint.view(endpoint).metadata?.items)) {
    const method = Action.tryView(item)?.method ?? item;
    if (method.type.isCoreType('System.Reflection.RuntimeMethodInfo')) return methodDescOf(method);
  }
  return undefined;
}
