import { sosElementText } from '../../images/il/sos-signature.js';
import { signatureCommand } from './signature-command.js';

export default signatureCommand('Decode one type within a signature', sosElementText);
