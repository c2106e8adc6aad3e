import { sosSignatureText } from '../../images/il/sos-signature.js';
import { signatureCommand } from './signature-command.js';

export default signatureCommand('Decode the signature of a method, a field or local variables', sosSignatureText);
