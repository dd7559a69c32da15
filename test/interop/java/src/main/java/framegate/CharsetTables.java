package framegate;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import tools.jackson.databind.json.JsonMapper;

/** Answers a charset's name with its aliases and all of its mappings, each as a code point and its bytes in hex. */
public final class CharsetTables {
  private static final HexFormat HEX = HexFormat.of();
  private static final int END_OF_PLANE_2 = 0x30000;

  public static void main(String[] args) throws IOException {
    var json = new JsonMapper();
    Harness.serve(Map.of(), name -> {
      var charset = Charset.forName(name);
      return json.writeValueAsString(Map.of("aliases", charset.aliases(), "written", written(charset), "read", read(charset)));
    });
  }

  private static List<List<Object>> written(Charset charset) {
    var mappings = new ArrayList<List<Object>>();
    var encoder = charset.newEncoder();
    var bytes = ByteBuffer.allocate(16);
    for (int point = 0; point < END_OF_PLANE_2; point++) {
      if (point >= Character.MIN_SURROGATE && point <= Character.MAX_SURROGATE) continue;
      if (encoder.reset().encode(CharBuffer.wrap(Character.toChars(point)), bytes.clear(), true).isError()) continue;
      mappings.add(List.of(point, HEX.formatHex(bytes.array(), 0, bytes.position())));
    }
    return mappings;
  }

  /** Tries every sequence of one or two bytes, and those of three that EUC-JP has. */
  private static List<List<Object>> read(Charset charset) {
    var mappings = new ArrayList<List<Object>>();
    var decoder = charset.newDecoder();
    var text = CharBuffer.allocate(8);
    for (var range : new int[][] {{0, 0xff, 2}, {0, 0xffff, 4}, {0x8fa1a1, 0x8ffefe, 6}}) {
      for (int code = range[0]; code <= range[1]; code++) {
        var hex = HEX.toHexDigits(code).substring(8 - range[2]);
        if (decoder.reset().decode(ByteBuffer.wrap(HEX.parseHex(hex)), text.clear(), true).isError()) continue;
        var points = text.flip().codePoints().toArray();
        if (points.length == 1) mappings.add(List.of(points[0], hex));
      }
    }
    return mappings;
  }
}
