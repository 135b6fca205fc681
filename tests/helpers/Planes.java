import ij.ImagePlus;
import ij.io.Opener;
import ij.process.ImageProcessor;
import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.FileOutputStream;

/** For each file, writes FILE.ij: ImageJ's dimensions, and then every plane's pixels, as 32-bit integers. */
public class Planes {
  public static void main(String[] names) throws Exception {
    for (String name : names) {
      ImagePlus image = new Opener().openImage(name);
      try (var out = new DataOutputStream(new BufferedOutputStream(new FileOutputStream(name + ".ij")))) {
        if (image == null) continue;
        for (int side : image.getDimensions()) out.writeInt(side);
        out.writeInt(image.getBitDepth());
        out.writeInt((int) Math.round(1000 * image.getCalibration().pixelWidth));
        for (int plane = 1; plane <= image.getStackSize(); plane++) {
          ImageProcessor pixels = image.getStack().getProcessor(plane);
          for (int at = 0; at < pixels.getPixelCount(); at++) out.writeInt(pixels.get(at));
        }
      }
    }
    System.exit(0);
  }
}
