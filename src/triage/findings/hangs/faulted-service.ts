import { faultedServices } from '../../../bcl/hosting/background-services.js';
import { allExceptions, type ExceptionEvidence, exceptionEvidence, locationOf } from '../../evidence/exceptions.js';
import { plainTypeName } from '../../evidence/plain-names.js';
import { codeFact, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf } from '../../framework/finding.js';
import { atCallers, topFrames } from '../../framework/signature-parts.js';
import { ASYNC_WORK } from '../../waits/queues.js';
import { causeFacts, exceptionSections, exceptionText } from '../crashes/crash-wording.js';

export interface FaultedServiceFinding extends FindingOf<'faulted-service'> {
  /** The class that derives from BackgroundService. */
  readonly service: string;
  readonly exception: ExceptionEvidence;
}

export default defineFinding<FaultedServiceFinding>({
  kind: 'faulted-service',
  severity: 'error',
  subject: ASYNC_WORK,
  needs: 'heap',
  requires: 'fields',
  find: (clr) =>
    faultedServices(clr).map((faulted) => {
      const service = faulted.service.type.name;
      const exception = exceptionEvidence(faulted.exception);
      return {
        title: `The background service ${service} has ended with ${exception.type}`,
        threads: [],
        location: locationOf(exception),
        next: [`printexception ${exception.address}`],
        service,
        exception,
      };
    }),
  signature: ({ service, exception }) => [
    plainTypeName(service),
    plainTypeName(exception.type),
    atCallers(topFrames(...allExceptions(exception).map(({ frames }) => frames))),
  ],
  describe: ({ service, exception }) => ({
    meaning: 'ExecuteAsync has thrown, and nothing starts it again, so the work of this service is no longer done.',
    facts: [...codeFact('Service', service), ...fact('Exception', exceptionText(exception)), ...causeFacts(exception)],
    sections: exceptionSections(exception),
  }),
});
