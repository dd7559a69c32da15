//  +---------+
//  | payload | end of the stream
//  +---------+
import { defineFraming } from './define.js';
import { unmarkedFraming } from './unmarked.js';

export const close = defineFraming({
  about: 'one frame that ends with the stream',
  traits: { binarySafe: true },
  build: (settings) => ({
    ...unmarkedFraming('a frame that ends when the backend closes', settings),
    sendEndsStream: true,
    receiveEndsStream: true,
  }),
});
