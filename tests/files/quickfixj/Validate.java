import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import quickfix.DataDictionary;
import quickfix.Message;

/** Prints for each line of a file "valid" and its count of entries, or why QuickFIX/J refuses it. */
public class Validate {
    public static void main(String[] arguments) throws Exception {
        var dictionaries = Map.of(
                "8=FIX.4.2", new DataDictionary("FIX42.xml"),
                "8=FIX.4.4", new DataDictionary("FIX44.xml"));
        // As in the engine, a character is a byte.
        for (String line : Files.readAllLines(Path.of(arguments[0]), StandardCharsets.ISO_8859_1)) {
            try {
                DataDictionary dictionary = dictionaries.get(line.substring(0, 9));
                Message message = new Message(line, dictionary, true);
                dictionary.validate(message);
                int body = line.lastIndexOf("\00110=") - line.indexOf("\00135=");
                if (body != message.getHeader().getInt(9)) {
                    throw new IllegalStateException("BodyLength is wrong");
                }
                System.out.println("valid " + message.getGroupCount(78));
            } catch (Exception refusal) {
                System.out.println("refused: " + refusal.toString().replace('\n', ' '));
            }
        }
    }
}
